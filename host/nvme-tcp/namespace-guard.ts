import { IdentifyKind, Status } from "../../nvme/constants";

/** A host that has not asked for the namespace by then is waiting for its I/O first. */
const ASKS_WITHIN_MS = 2000;
/** Time for a host to drop a namespace whose identifiers have changed. */
const DECIDES_WITHIN_MS = 500;

/**
 * Keeps out I/O that was meant for another drive. When Linux reconnects, it sends what it had queued,
 * and only then looks at whose namespace this is. From a stranger to this drive, such I/O is refused.
 * Another host may have used a different drive since, so its I/O waits until it has looked, and is
 * then handed back, to be sent again if it still wants to.
 */
export class NamespaceGuard {
  private phase: "new" | "identified" | "guarding" | "deciding" | "open" = "new";
  private isStranger = false;
  private hasEarlyIo = false;
  private readonly waiting: ((status: number) => void)[] = [];
  private timer: NodeJS.Timeout | undefined = undefined;

  get isOpen(): boolean {
    return this.phase !== "guarding" && this.phase !== "deciding";
  }

  /** Only for a host that starts up as an operating system does. A script need never look. */
  arm(isStranger: boolean): void {
    if (this.phase !== "identified") return;
    this.phase = "guarding";
    this.isStranger = isStranger;
  }

  identified(kind: number): void {
    if (kind === IdentifyKind.controller && this.phase === "new") this.phase = "identified";
    if (kind !== IdentifyKind.namespace && kind !== IdentifyKind.namespaceDescriptors) return;
    if (this.isOpen || !this.hasEarlyIo) return this.open();
    this.phase = "deciding";
    this.openAfter(DECIDES_WITHIN_MS);
  }

  /** For an I/O command that comes while it is not open. With success, the command may run. */
  judge(onVerdict: (status: number) => void): void {
    const isFirst = !this.hasEarlyIo;
    this.hasEarlyIo = true;
    if (this.isStranger) return onVerdict(Status.invalidNamespace);
    this.waiting.push(onVerdict);
    if (isFirst) this.openAfter(ASKS_WITHIN_MS);
  }

  /** When the controller's queues have gone. */
  reset(): void {
    clearTimeout(this.timer);
    this.waiting.length = 0;
    this.hasEarlyIo = false;
    this.phase = "new";
  }

  private openAfter(delayMs: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.open(), delayMs);
  }

  private open(): void {
    const status = this.phase === "deciding" ? Status.internalPathError : Status.success;
    this.phase = "open";
    for (const onVerdict of this.waiting.splice(0)) onVerdict(status);
  }
}
