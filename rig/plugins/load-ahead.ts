import { existsSync } from "node:fs";
import { SimulationError } from "../../sim/errors";
import { CODE_FILE, UserCode } from "./user-code";

/** Stands in for a firmware file's path. A drive boots without waiting, so code that awaits has run beforehand. */
export class LoadedAhead {
  constructor(readonly next: () => UserCode) {}
}

interface HasFirmware {
  readonly firmware?: unknown;
}

function isCode(firmware: unknown): firmware is string {
  return typeof firmware === "string" && CODE_FILE.test(firmware) && existsSync(firmware);
}

/** Options that can be configured `boots` times, each time with fresh state. They cannot go to another thread. */
export async function loadAhead<Options extends HasFirmware>(
  options: Options,
  boots = 1,
): Promise<Options> {
  const { firmware: path } = options;
  if (!isCode(path)) return options;
  const copies = [await UserCode.open(path)];
  const { hasWaited } = copies[0];
  while (hasWaited && copies.length < boots) copies.push(await UserCode.open(path, true));
  const next = (): UserCode => {
    if (hasWaited && copies.length === 0)
      throw new SimulationError(`the firmware was loaded for ${boots} boots, and there are more`);
    return copies.shift() ?? new UserCode(path);
  };
  return { ...options, firmware: new LoadedAhead(next) };
}

/** For callers that read the firmware's settings, however often, and never run it. */
export async function loadForSettings<Options extends HasFirmware>(
  options: Options,
): Promise<Options> {
  if (!isCode(options.firmware)) return options;
  const code = await UserCode.open(options.firmware);
  return { ...options, firmware: new LoadedAhead(() => code) };
}
