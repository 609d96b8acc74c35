import type { Config } from "../../config/config.ts";
import { fault } from "../../lang/index.ts";
import { getOrAdd } from "../../support/collections.ts";
import { didYouMean } from "../../support/suggest.ts";

const BUILT_IN_SIZES: readonly (readonly [size: string, timeoutName: string, seconds: number])[] = [
  ["small", "short", 60],
  ["medium", "moderate", 300],
  ["large", "long", 900],
  ["enormous", "eternal", 0],
];

export function secondsOfSize(config: Config, name: string): number {
  const configured = config
    .subsections("Size")
    .map(
      (size) =>
        [size, config.text("Size.TimeoutName", size), config.milliseconds("Size.Timeout", size) / 1000] as const,
    );
  const sizes = [...configured, ...BUILT_IN_SIZES];
  const match = sizes.find(([size, timeoutName]) => name === size || name === timeoutName);
  if (match) return match[2];
  const names = [...new Set(sizes.map(([size]) => size))];
  throw fault(`there is no size \`${name}\``, didYouMean(name, names) ?? `use one of ${names.join(", ")}`);
}

const defaults = { Build: new WeakMap<Config, number>(), Test: new WeakMap<Config, number>() };

export const defaultTimeout = (config: Config, step: "Build" | "Test"): number =>
  getOrAdd(defaults[step], config, () => config.milliseconds(`${step}.Timeout`) / 1000);
