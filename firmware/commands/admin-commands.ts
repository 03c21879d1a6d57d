import {
  AdminOpcode,
  ALL_NAMESPACES,
  BLOCK_FORMATS_BYTES,
  ENDURANCE_GROUP_ID,
  LogId,
  NAMESPACE_ID,
  Status,
} from "../../nvme/constants";
import { sliceLogPage } from "../../nvme/log-range";
import type { Command } from "./command";
import { receiveDirective, sendDirective } from "./directives";
import type { DriveState } from "./drive-state";
import { getPlacementFeature, isPlacementFeature, setPlacementFeature } from "./fdp-features";
import { getFeatures, setFeatures } from "./features";
import { identify, MAX_ASYNC_EVENT_REQUESTS } from "./identity";
import { buildLogPage } from "./logs";
import {
  createCompletionQueue,
  createSubmissionQueue,
  deleteCompletionQueue,
  deleteSubmissionQueue,
} from "./queue-commands";
import { finishWhenRecorded, reply } from "./transfer";

const NOT_ABORTED = 1;

/** Asynchronous events of the error type. */
export const ErrorEvent = { invalidDoorbell: 0, invalidDoorbellValue: 1 } as const;

/** The admin command set. */
export class AdminCommands {
  private readonly eventRequests: Command[] = [];
  private unreportedEvent: number | undefined = undefined;
  /** After one error event, no other is reported until the host has read the error log. */
  private areEventsMasked = false;

  constructor(private readonly state: DriveState) {}

  /** Commands that wait, for as long as it takes, for something to report. */
  get pendingEventRequests(): number {
    return this.eventRequests.length;
  }

  execute(command: Command): void {
    const { state } = this;
    switch (command.entry.opcode) {
      case AdminOpcode.identify:
        return reply(state, command, identify(state, command.entry));
      case AdminOpcode.getLogPage:
        return reply(state, command, this.logPage(command));
      case AdminOpcode.createCompletionQueue:
        return command.finish(createCompletionQueue(state, command));
      case AdminOpcode.createSubmissionQueue:
        return command.finish(createSubmissionQueue(state, command));
      case AdminOpcode.deleteCompletionQueue:
        return command.finish(deleteCompletionQueue(state, command));
      case AdminOpcode.deleteSubmissionQueue:
        return deleteSubmissionQueue(state, command);
      case AdminOpcode.getFeatures:
        if (isPlacementFeature(command.entry)) return getPlacementFeature(state, command);
        return command.finish(getFeatures(state, command));
      case AdminOpcode.setFeatures:
        if (isPlacementFeature(command.entry)) return setPlacementFeature(state, command);
        return setFeatures(state, command);
      case AdminOpcode.directiveSend:
        return sendDirective(state, command);
      case AdminOpcode.directiveReceive:
        return reply(state, command, receiveDirective(state, command));
      case AdminOpcode.format:
        return this.format(command);
      case AdminOpcode.asyncEventRequest:
        return this.awaitEvent(command);
      case AdminOpcode.abort:
        // Aborting is best effort, and every command here finishes by itself.
        command.result = NOT_ABORTED;
        return command.finish(Status.success);
      default:
        return command.finish(Status.invalidOpcode);
    }
  }

  raise(errorEvent: number): void {
    if (!this.areEventsMasked) this.unreportedEvent ??= errorEvent;
    this.reportEvent();
  }

  /** After the queues have been abandoned. */
  reset(): void {
    for (const command of this.eventRequests.splice(0)) command.finish(Status.success);
    this.unreportedEvent = undefined;
    this.areEventsMasked = false;
    this.resetSettings();
  }

  resetSettings(): void {
    this.state.tags.reset();
    this.state.arbiter.feature = 0;
    this.state.thermometer.reset();
    if (this.state.hasWriteCache) this.state.buffer.isWriteBack = true;
  }

  private logPage({ entry }: Command): Buffer | number {
    const logId = entry.dword10 & 0xff;
    const page = buildLogPage(this.state, logId, (entry.dword10 >> 8) & 0x7f);
    if (page === undefined) return Status.invalidLogPage;
    if (![0, NAMESPACE_ID, ALL_NAMESPACES].includes(entry.namespaceId))
      return Status.invalidNamespace;
    if (logId === LogId.enduranceGroup && entry.dword11 >>> 16 !== ENDURANCE_GROUP_ID)
      return Status.invalidField;
    if (logId === LogId.placementEvents && !this.state.fdp.isOn) return Status.placementDisabled;
    const slice = sliceLogPage(page, entry, this.state.maxTransferBytes);
    if (slice !== undefined && logId === LogId.errors) this.areEventsMasked = false;
    return slice ?? Status.invalidField;
  }

  private format(command: Command): void {
    const status = this.tryFormat(command);
    if (status !== Status.success) return command.finish(status);
    finishWhenRecorded(this.state, command);
  }

  private tryFormat({ entry }: Command): number {
    const { state } = this;
    const blockBytes: number | undefined = BLOCK_FORMATS_BYTES[entry.dword10 & 0xf];
    const protection = (entry.dword10 >> 5) & 7;
    const secureErase = (entry.dword10 >> 9) & 7;
    if (![NAMESPACE_ID, ALL_NAMESPACES].includes(entry.namespaceId)) return Status.invalidNamespace;
    if (secureErase !== 0) return Status.invalidField;
    if (blockBytes === undefined || protection !== 0) return Status.invalidFormat;
    if (state.activeIoCommands > 0) return Status.commandSequenceError;
    const { layout, lifetime, health } = state.ftl.parts;
    if (health.isReadOnly) return Status.writeToReadOnlyRange;
    for (let chunk = 0, emptyFrom = 0; chunk < layout.hostChunks; chunk++) {
      if (!state.buffer.holdsData(chunk)) continue;
      state.buffer.discard(emptyFrom, chunk);
      emptyFrom = chunk + 1;
    }
    lifetime.stored.blockBytes = blockBytes;
    lifetime.record();
    return Status.success;
  }

  private awaitEvent(command: Command): void {
    if (this.eventRequests.length === MAX_ASYNC_EVENT_REQUESTS) {
      return command.finish(Status.asyncEventLimitExceeded);
    }
    this.eventRequests.push(command);
    this.reportEvent();
  }

  private reportEvent(): void {
    if (this.unreportedEvent === undefined || this.eventRequests.length === 0) return;
    const command = this.eventRequests.shift() as Command;
    command.result = (LogId.errors << 16) | (this.unreportedEvent << 8);
    this.unreportedEvent = undefined;
    this.areEventsMasked = true;
    command.finish(Status.success);
  }
}
