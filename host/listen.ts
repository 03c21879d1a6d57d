import { type AddressInfo, isIPv6, type Server } from "node:net";
import { InputError, printable } from "../sim/errors";

export const LOOPBACK = "127.0.0.1";

const CAUSES: Readonly<Record<string, string>> = {
  EADDRINUSE: "the port is in use. Choose another, or 0 for any that is free.",
  EACCES: "the port needs privileges. Choose one above 1023.",
  EADDRNOTAVAIL: "this machine has no such address.",
};

export function parsePort(text: string | number): number {
  if (/^\d{1,5}$/.test(String(text)) && Number(text) <= 65535) return Number(text);
  throw new InputError(
    `"${printable(String(text))}" is not a port. Give a number from 0 to 65535.`,
  );
}

/** Resolves to the port, which the system picks if `port` is 0. */
export function listen(server: Server, port: number, host = LOOPBACK): Promise<number> {
  return new Promise((resolve, reject) => {
    server.once("error", ({ code = "", message }: NodeJS.ErrnoException) =>
      reject(
        new InputError(
          `cannot listen on ${printable(isIPv6(host) ? `[${host}]` : host)}:${port}: ${CAUSES[code] ?? printable(message)}`,
        ),
      ),
    );
    server.listen(port, host, () => resolve((server.address() as AddressInfo).port));
  });
}
