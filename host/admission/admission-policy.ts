/** A drive as its host sees it. The lists are of its latest completed reads, the latest first. */
export interface DriveView {
  readonly index: number;
  /** Requests in flight. */
  readonly queue: number;
  readonly latenciesUs: readonly number[];
  readonly queues: readonly number[];
}

/** Your own policy for `array`. */
export interface AdmissionPolicy {
  readonly name: string;
  /** Host time charged for each answer. */
  readonly decisionNs: number;
  /** Whether the read goes to the next drive. A drive that refuses is probed. */
  refuses(read: {
    readonly bytes: number;
    readonly home: DriveView;
    readonly next: DriveView;
  }): boolean;
}
