import type { Errand } from "../sim/errand";
import type { Compressor } from "./compression/compressor";
import type { Ftl } from "./ftl/ftl";
import { Recovery } from "./ftl/recovery/recovery";

interface Booting {
  readonly recovery: Recovery;
  readonly compressor: Compressor;
}

/** From power-on to ready, for a drive that has been used. Nothing is erased before the last step. */
export const RECOVERY_STEPS: Record<string, (booting: Booting) => Errand | void> = {
  "read the journal": ({ recovery }) => recovery.readJournal(),
  "load the checkpoint": ({ recovery }) => recovery.loadCheckpoint(),
  "survey the groups": ({ recovery }) => recovery.surveyGroups(),
  "scan what is new": ({ recovery }) => recovery.scanNewGroups(),
  "replay the trims": ({ recovery }) => recovery.replayTrims(),
  "replay the losses": ({ recovery }) => recovery.replayLosses(),
  "undo unfinished GC": ({ recovery }) => recovery.undoUnfinishedGc(),
  "load the dictionaries": ({ compressor }) => compressor.loadDictionaries(),
  "record the boot": ({ recovery }) => recovery.recordBoot(),
  "resume the lanes": ({ recovery }) => recovery.resumeLanes(),
};

export function* recover(ftl: Ftl, compressor: Compressor): Errand {
  const booting = {
    recovery: new Recovery(ftl.parts, ftl.placement, ftl.checkpointer),
    compressor,
  };
  for (const step of Object.values(RECOVERY_STEPS)) yield* step(booting) ?? [];
}
