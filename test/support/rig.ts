import { expect } from "chai";
import { NvmeDriver } from "../../host/driver/driver";
import {
  DEALLOCATE,
  FORCE_UNIT_ACCESS,
  IoOpcode,
  NAMESPACE_ID,
  Status,
} from "../../nvme/constants";
import { SubmissionEntry } from "../../nvme/entries";
import { Drive } from "../../rig/drive";
import { readCounters } from "../../rig/drive-logs";
import { configure } from "../../rig/settings/configure";
import { Clock } from "../../sim/clock";
import { MemoryBudget } from "../../sim/memory";

/** Four dies of two planes with 64 KiB blocks, so that GC starts within a few thousand writes. */
export const TINY_FLASH = {
  "flash.channels": 2,
  "flash.chips": 1,
  "flash.dies": 2,
  "flash.planes": 2,
  "flash.blocks": 24,
  "flash.pages": 8,
  "flash.overprovisioning": 0.25,
  "buffer.size": "256KiB",
  "cache.size": "128KiB",
};

/** A drive, and a host that sends it raw commands and leaves the clock to the test. */
export class Rig {
  clock = new Clock();
  drive;
  driver;
  queue;
  blockBytes;
  private waiting = new Map();

  constructor(
    options = {},
    { hasContent = true, queueSize = 256, seed = 1, usedCells = undefined } = {},
  ) {
    const spec = { clock: this.clock, budget: new MemoryBudget(), hasContent, seed, usedCells };
    const { settings, model, custom, allocatorWeights } = configure(options);
    this.drive = new Drive(settings, { ...spec, model, custom, allocatorWeights });
    this.awaitReady();
    this.driver = new NvmeDriver(this.drive.firmware.controller, this.clock, 8);
    this.blockBytes = this.driver.blockBytes;
    this.queue = this.driver.createIoQueue(queueSize);
    this.queue.onCompletion = ({ commandId, status }) => this.waiting.get(commandId)(status);
  }

  static tiny(set = {}, rigOptions = {}) {
    return new Rig({ set: { ...TINY_FLASH, ...set } }, rigOptions);
  }

  get capacityBytes() {
    return this.driver.capacityBytes;
  }

  get counters() {
    return readCounters(this.driver.device);
  }

  awaitReady() {
    expect(
      this.clock.runUntil(() => this.drive.firmware.isReady),
      "recovery ends",
    ).to.equal(true);
  }

  /** Commands in flight are given up. */
  reconnect() {
    this.awaitReady();
    const { size, onCompletion } = this.queue;
    this.driver = new NvmeDriver(this.drive.firmware.controller, this.clock, 8);
    this.queue = Object.assign(this.driver.createIoQueue(size), { onCompletion });
  }

  powerCycle() {
    this.drive.cutPower();
    this.drive.powerOn();
    this.reconnect();
  }

  /** Returns a record that gets its `status` and `latencyNs` when the command completes. */
  submit(fields, data?) {
    const entry = Object.assign(new SubmissionEntry(), { namespaceId: NAMESPACE_ID });
    const address = data && this.driver.memory.map(data);
    if (data) entry.setDataBlock(address, data.length);
    const command = { data, status: undefined, latencyNs: undefined };
    const startNs = this.clock.nowNs;
    this.waiting.set(this.queue.nextCommandId, (status) => {
      if (data) this.driver.memory.unmap(address);
      Object.assign(command, { status, latencyNs: this.clock.nowNs - startNs });
      command.onDone?.();
    });
    this.queue.submit(Object.assign(entry, fields));
    return command;
  }

  blocks(offset, bytes, { fua = false } = {}) {
    const entry = new SubmissionEntry();
    entry.setBlocks(offset / this.blockBytes, bytes / this.blockBytes);
    const { dword10, dword11, dword12 } = entry;
    return { dword10, dword11, dword12: dword12 | (fua ? FORCE_UNIT_ACCESS : 0) };
  }

  startWrite(offset, data, flags?) {
    return this.submit(
      { opcode: IoOpcode.write, ...this.blocks(offset, data.length, flags) },
      data,
    );
  }

  startRead(offset, bytes, flags?) {
    const data = Buffer.alloc(bytes, 0xee);
    return this.submit({ opcode: IoOpcode.read, ...this.blocks(offset, bytes, flags) }, data);
  }

  /** Each range is `[offset, bytes]`. */
  startTrim(ranges, dword11 = DEALLOCATE) {
    const list = Buffer.alloc(16 * ranges.length);
    ranges.forEach(([offset, bytes], index) => {
      list.writeUInt32LE(bytes / this.blockBytes, 16 * index + 4);
      list.writeBigUInt64LE(BigInt(offset / this.blockBytes), 16 * index + 8);
    });
    return this.submit(
      { opcode: IoOpcode.datasetManagement, dword10: ranges.length - 1, dword11 },
      list,
    );
  }

  startFlush() {
    return this.submit({ opcode: IoOpcode.flush });
  }

  /** Runs until the commands are complete, whatever their status. */
  wait(...commands) {
    let eventsLeft = 20e6;
    const isDone = () => commands.every(({ status }) => status !== undefined);
    this.clock.runUntil(() => isDone() || eventsLeft-- === 0);
    if (!isDone()) expect.fail(`stalled, with ${this.drive.firmware.describeWaits()}`);
    return commands[0];
  }

  succeed(...commands) {
    this.wait(...commands);
    for (const { status } of commands) expect(status).to.equal(Status.success);
    return commands[0];
  }

  write(offset, data, flags?) {
    return this.succeed(this.startWrite(offset, data, flags));
  }

  read(offset, bytes, flags?) {
    const step = this.driver.maxTransferBytes;
    const parts = [];
    for (let done = 0; done < bytes; done += step) {
      parts.push(
        this.succeed(this.startRead(offset + done, Math.min(step, bytes - done), flags)).data,
      );
    }
    return Buffer.concat(parts);
  }

  flush() {
    return this.succeed(this.startFlush());
  }

  /** Flushes, lets the drive go idle, and checks its books. */
  audit() {
    this.flush();
    this.drive.firmware.emptyBuffer(() => {});
    this.clock.runSlice(50e6);
    expect(this.clock.isIdle, "the drive goes idle").to.equal(true);
    expect(this.drive.firmware.audit()).to.deep.equal([]);
  }
}
