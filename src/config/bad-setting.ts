import { Failure } from "../support/failure.ts";
import type { Config } from "./config.ts";
import type { SettingName } from "./schema.ts";

export function badSetting(config: Config, name: SettingName, message: string, hint: string): Failure {
  return new Failure("config", message, { span: config.setting(name)?.origin, hint });
}
