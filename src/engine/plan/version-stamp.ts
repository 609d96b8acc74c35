// `stamp = True`: facts from version control, and a list of all that a target is made from.

import { ACTION_KEY } from "../../action/action.ts";
import type { Config } from "../../config/config.ts";
import { compareLabels } from "../../graph/label.ts";
import type { Target } from "../../graph/target.ts";
import { Memo } from "../../incremental/memo.ts";
import { Failure } from "../../support/failure.ts";
import { type Context, KEPT_CONFIGS } from "../context.ts";
import type { Variables } from "./environment.ts";

const revisions = new Memo<Config, Variables>(KEPT_CONFIGS);

function revisionVariables(context: Context): Variables {
  const git = (...args: string[]): string => {
    try {
      return context.host.exec(["git", ...args]).trim();
    } catch (error) {
      if (error instanceof Failure) return "<unknown>";
      throw error;
    }
  };
  return revisions.get(context.config, () => ({
    SCM_REVISION: git("rev-parse", "HEAD"),
    SCM_DESCRIBE: git("describe", "--always"),
    SCM_COMMIT_DATE: git("show", "--no-patch", "--format=%cd", "--date=format:%Y%m%d"),
  }));
}

export async function stampOf(
  context: Context,
  target: Target,
): Promise<{ fileName: string; json: string; variables: Variables }> {
  const accepted = context.config.list("Licences.Accept").map((licence) => licence.toLowerCase());
  const closure = (await context.graph.closure([target])).toSorted((a, b) => compareLabels(a.label, b.label));
  const targets = closure.map(({ label, labels, licences }) => [
    label.text,
    {
      labels: labels.length > 0 ? labels : undefined,
      licences: licences.length > 0 ? licences : undefined,
      accepted_licence: licences.find((licence) => accepted.includes(licence.toLowerCase())),
    },
  ]);
  const fileName = `.stamp_${target.label.name}`;
  return {
    fileName,
    json: JSON.stringify({ targets: Object.fromEntries(targets) }, undefined, 2),
    variables: { ...revisionVariables(context), STAMP: ACTION_KEY, STAMP_FILE: fileName },
  };
}
