/** A command's own dwords, unsigned, and what the host sent with it. */
export interface VendorRequest {
  readonly dword10: number;
  readonly dword11: number;
  readonly dword12: number;
  readonly dword13: number;
  readonly dword14: number;
  readonly dword15: number;
  readonly data: Uint8Array;
}

export interface VendorReply {
  /** The status code type in the high byte, and the code in the low one. Default 0, success. */
  readonly status?: number;
  /** The completion's dword 0. */
  readonly result?: number;
  /** Cut or padded with zeros to the length that the host asked for. */
  readonly data?: Uint8Array;
}

/**
 * As NVMe has it, bit 0 of the opcode says that the host sends data and bit 1 that it gets some,
 * and dword 10 is then the length in dwords.
 */
export interface VendorCommand {
  readonly name: string;
  /** Default `admin`, whose opcodes are C0h to FFh. Those of `io` are 80h to FFh. */
  readonly queue?: "admin" | "io";
  readonly opcode: number;
  readonly cycles: number;
  execute(request: VendorRequest): VendorReply | void;
}

export interface VendorLogPage {
  readonly name: string;
  /** E0h to FFh. nandlab keeps the ids below that for itself. */
  readonly id: number;
  read(): Uint8Array;
}

/** What a user's firmware adds to the drive's NVMe face. */
export interface VendorExtras {
  readonly commands?: readonly VendorCommand[];
  readonly logPages?: readonly VendorLogPage[];
  readCounters?(): Readonly<Record<string, number>>;
}
