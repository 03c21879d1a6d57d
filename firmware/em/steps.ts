import { InputError, locate } from "../../sim/errors";
import { choice } from "../../sim/setting";
import type { FirmwareSettings } from "../settings";
import type { ErrorStep } from "./error-step";

export const HARD_STEP_NAME = "hard";
const STEP_CYCLES = 300;

function counting(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index + 1);
}

/** From the default level it walks the table. From a remembered one it looks to either side in turn. */
function retrySteps(count: number): ErrorStep[] {
  const forRetention = count - Math.floor(count / 7);
  return counting(count).map((nth) => {
    const fromTable = { level: nth <= forRetention ? nth : 1.5 * (forRetention - nth) };
    const nearby = nth % 2 === 1 ? (nth + 1) / 2 : -nth / 2;
    return {
      name: `retry-${nth}`,
      cycles: STEP_CYCLES,
      attempt: ({ startLevel }) => (startLevel === 0 ? fromTable : { level: startLevel + nearby }),
    };
  });
}

function fixedStep(name: string, attempt: ReturnType<ErrorStep["attempt"]>): ErrorStep {
  return { name, cycles: STEP_CYCLES, attempt: () => attempt };
}

const STAGES = {
  retry: (settings) => retrySteps(settings["em.retryLevels"]),
  calibrate: () => [fixedStep("calibrate", { calibrates: true })],
  soft: (settings) =>
    counting(settings["em.softLevels"]).map((softLevels) =>
      fixedStep(`soft-${softLevels}`, { softLevels }),
    ),
  neighbour: (settings) => [
    fixedStep("neighbour", { softLevels: settings["em.softLevels"], usesNeighbours: true }),
  ],
  parity: (settings) => (settings["em.parity"] === "on" ? [fixedStep("parity", "parity")] : []),
  none: () => [],
} satisfies Record<string, (settings: FirmwareSettings) => ErrorStep[]>;

export function builtInSteps(settings: FirmwareSettings): ErrorStep[] {
  const stageChoice = choice("none", Object.keys(STAGES) as (keyof typeof STAGES)[], "");
  return locate("em.steps", () => {
    // The hard decode is no choice, but people will name it.
    const typed = settings["em.steps"]
      .split(/[\s,+]+/)
      .filter((name, index) => name !== "" && (index > 0 || name !== HARD_STEP_NAME));
    const stages = typed.map((name) => stageChoice.parse(name));
    if (new Set(stages).size < stages.length)
      throw new InputError("a stage is named twice. Name each once.");
    return stages.flatMap((stage) => STAGES[stage](settings));
  });
}
