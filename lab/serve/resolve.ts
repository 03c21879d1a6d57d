import { isIP } from "node:net";
import { LOOPBACK, parsePort } from "../../host/listen";
import { NbdServer } from "../../host/nbd/nbd-server";
import { NvmeTcpTarget } from "../../host/nvme-tcp/nvme-tcp-target";
import { parseNqn } from "../../nvme/fabrics";
import { SUBSYSTEM_NQN } from "../../nvme/identify";
import { type Isolation, ISOLATIONS } from "../../nvme/placement";
import type { TelemetryPlan } from "../../rig/instruments/telemetry";
import { InputError, locate, quote } from "../../sim/errors";
import {
  type DriveOptions,
  type ImageOptions,
  type RunOptions,
  seedOf,
  type TelemetryOptions,
} from "../options";
import { resolveTelemetry } from "../run/resolve-telemetry";

export interface ServeOptions
  extends
    DriveOptions,
    TelemetryOptions,
    ImageOptions,
    Pick<RunOptions, "seed" | "model" | "allocatorModel" | "onNotice"> {
  /** Ports, of which 0 is any that is free. With neither, 4420 and 10809. */
  readonly nvmeTcp?: number | string;
  readonly nbd?: number | string;
  /** The NVMe/TCP subsystem's name. Drives that one host connects at once need different ones. */
  readonly nqn?: string;
  /** Turns Flexible Data Placement on and saves that, with handles of this isolation. `true` is persistent. */
  readonly fdp?: boolean | Isolation;
  /** Gives the image a new serial number and namespace identifiers, as a copy needs. */
  readonly newIdentity?: boolean;
  /** The address to listen on. Default 127.0.0.1. */
  readonly listen?: string;
  /** Completes commands as fast as they can be simulated, and not at their simulated latency. */
  readonly unpaced?: boolean;
  /** Called once it is listening, with the ports that it got. */
  readonly onReady?: (ports: { readonly nvmeTcp?: number; readonly nbd?: number }) => void;
  /** Shuts the drive down cleanly, after which the promise gives the report. */
  readonly signal: AbortSignal;
}

export interface ServicePlan extends Pick<ServeOptions, "onReady" | "onNotice" | "signal"> {
  readonly address: string;
  readonly ports: readonly [Protocol, number][];
  readonly notices: readonly string[];
  readonly nqn: string;
  readonly isolation: Isolation | undefined;
  readonly seed: number;
  readonly isPaced: boolean;
  readonly hasNewIdentity: boolean;
  readonly telemetry: TelemetryPlan | undefined;
}

export const PROTOCOLS = {
  nvmeTcp: { name: "nvme-tcp", usualPort: 4420, Server: NvmeTcpTarget },
  nbd: { name: "nbd", usualPort: 10809, Server: NbdServer },
};
export type Protocol = keyof typeof PROTOCOLS;

function portsOf(options: ServeOptions): [Protocol, number][] {
  const all = Object.keys(PROTOCOLS) as Protocol[];
  const named = all.filter((protocol) => options[protocol] !== undefined);
  return (named.length > 0 ? named : all).map((protocol) => {
    const { name, usualPort } = PROTOCOLS[protocol];
    return [protocol, locate(`--${name}`, () => parsePort(options[protocol] ?? usualPort))];
  });
}

function isolationOf({ fdp = false }: ServeOptions): Isolation | undefined {
  if (typeof fdp === "boolean") return fdp ? "persistent" : undefined;
  if (ISOLATIONS.includes(fdp)) return fdp;
  throw new InputError(`--fdp: ${quote(String(fdp))} is not one of ${ISOLATIONS.join(", ")}.`);
}

export function resolveService(options: ServeOptions): ServicePlan {
  const { listen: address = LOOPBACK, onReady, onNotice, signal } = options;
  if (isIP(address) === 0 && address !== "localhost")
    throw new InputError(
      `--listen: ${quote(address)} is not an IP address. Give one such as 0.0.0.0.`,
    );
  const ports = portsOf(options);
  const nqn = locate("--nqn", () => parseNqn(options.nqn ?? SUBSYSTEM_NQN));
  if (options.nqn !== undefined && !ports.some(([protocol]) => protocol === "nvmeTcp"))
    throw new InputError("--nqn is for NVMe/TCP. Add --nvme-tcp PORT.");
  const imageFlags = Object.entries({
    "--no-sync": options.sync === false,
    "--new-identity": options.newIdentity === true,
  });
  const unheeded = imageFlags.filter(
    ([, isGiven]) => isGiven && (options.image === undefined || options.snapshot === true),
  );
  return {
    notices: unheeded.map(([flag]) => `Passed over ${flag}, as no image is written.`),
    address,
    ports,
    nqn,
    isolation: isolationOf(options),
    seed: seedOf(options),
    isPaced: options.unpaced !== true,
    hasNewIdentity: options.newIdentity === true,
    telemetry: resolveTelemetry(options),
    onReady,
    onNotice,
    signal,
  };
}
