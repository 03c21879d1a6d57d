// Small fio jobs, drawn from the options that nandlab honours.
import { KiB, MiB } from "../../sim/units";

/** A job with one file runs on a scratch file of this size, and on a drive of this size. */
export const DRIVE_BYTES = 4 * MiB;

export function drawJob(random) {
  const pick = (...values) => values[random.below(values.length)];
  const chance = (percent) => random.below(100) < percent;
  const options = {};
  const maybe = (percent, name, ...values) => {
    if (chance(percent)) options[name] = pick(...values);
    return name in options;
  };

  const mode = pick("read", "write", "write", "write", "rw", "rw", "trim", "trimwrite");
  const isRandom = chance(55);
  const hasTrims = mode.startsWith("trim");
  const files = hasTrims ? "one" : pick("one", "one", "one", "one", "several", "clones");
  const isPaced = files === "one" && mode !== "rw" && chance(16);
  options.rw = (isRandom ? "rand" : "") + mode;
  // A plain file cannot be trimmed, and fio's null engine stands in for a device that can.
  options.ioengine = hasTrims ? "null" : pick("psync", "sync", "pvsync2", "libaio", "libaio");
  if (options.ioengine === "libaio" && !isPaced && maybe(50, "iodepth", 2, 4, 16))
    maybe(30, "iodepth_low", 1, 2);

  const unitKiB = pick(1, 4, 4, 4, 8, 12);
  const sizeKiB = unitKiB * (files === "clones" ? pick(8, 12) : pick(48, 64, 96));
  const isUneven = !hasTrims && chance(10);
  options.size = `${sizeKiB + (isUneven ? 2 : 0)}k`;
  const sizing =
    mode === "trimwrite" ? "bs" : pick("bs", "bs", "bs", "bs", "bsrange", "bssplit", "byOp");
  if (sizing === "bsrange") options.bsrange = `${unitKiB}k-${unitKiB * pick(2, 3, 4)}k`;
  if (sizing === "bssplit")
    options.bssplit = `${unitKiB}k/${pick(20, 50)}:${2 * unitKiB}k/${pick(30, "")}:${4 * unitKiB}k/${pick(10, "")}`;
  if (sizing === "byOp") options.bs = `${unitKiB}k,${2 * unitKiB}k`;
  else if (sizing === "bs" || chance(20)) options.bs = `${unitKiB}k`;
  if (mode === "rw") maybe(60, pick("rwmixread", "rwmixwrite"), 20, 50, 70, 100);

  if (isRandom) {
    maybe(30, "norandommap", 1);
    if (maybe(25, "randseed", 7, 99)) maybe(50, "randrepeat", 0);
    const shape = pick("", "", "", "", "lfsr", "align", "zoned", "runs", "percent");
    // fio cannot start a shift register as short as a clone's would be.
    if (shape === "lfsr" && files !== "clones") options.random_generator = "lfsr";
    if (shape === "align") options.blockalign = pick(512, `${2 * unitKiB}k`);
    if (shape === "zoned") options.random_distribution = "zoned:60/25:40/75";
    if (shape === "runs" && mode !== "trimwrite") {
      options.rw += `:${pick(2, 4, 8)}`;
      maybe(40, "rw_sequencer", "identical");
    }
    if (shape === "percent" && mode !== "trimwrite") options.percentage_random = pick(30, 80);
  } else if (!hasTrims && sizing === "bs" && chance(30)) {
    options.rw += `:${unitKiB * pick(1, 2, 3, -2)}k`;
  }

  if (files === "one") {
    if (!hasTrims && maybe(25, "offset", "64k", "1m", "10%", "33%"))
      maybe(40, "offset_align", "64k", "512");
    if (!hasTrims && !/%/.test(options.offset) && chance(10)) {
      options.filesize = `${sizeKiB + { "64k": 64, "1m": KiB, none: 0 }[options.offset ?? "none"]}k`;
      maybe(50, "size", "50%", `${sizeKiB / 2}k`, `${2 * sizeKiB}k`);
    }
    if (!hasTrims && sizing === "bs" && !/:/.test(options.rw) && chance(14)) {
      options.zonemode = "strided";
      options.zonesize = `${unitKiB * pick(4, 8)}k`;
      maybe(60, "zonerange", `${unitKiB * pick(4, 8, 16)}k`);
      maybe(60, "zoneskip", `${unitKiB * 8}k`, "1m");
    }
  } else if (files === "several") {
    options.nrfiles = pick(2, 4);
    maybe(50, "file_service_type", "sequential", "roundrobin:4", "random");
    if (chance(30)) options.filesize = `${sizeKiB / 4}k`;
  } else {
    options.numjobs = pick(2, 3);
    maybe(40, "offset_increment", "64k");
  }

  if (files !== "clones" && !isPaced) {
    maybe(30, "loops", 2, 3);
    maybe(25, "io_size", `${sizeKiB / 2}k`, `${2 * sizeKiB}k`, `${3 * sizeKiB + 6}k`, "50%");
    maybe(15, "number_ios", 10, 25, 1000);
  }
  if (mode !== "read" && !hasTrims) {
    maybe(25, "fsync", 0, 1, 5, 8);
    maybe(15, "fdatasync", 0, 3, 8);
    maybe(20, "end_fsync", 1);
    maybe(5, "sync", 1);
    if (chance(30)) {
      if (!maybe(25, "verify_pattern", "0xaa") || chance(30))
        options.verify = pick("crc32c", "md5", "null");
      maybe(15, "do_verify", 0, 1);
      if (maybe(35, "verify_backlog", 1, 4, 16)) maybe(30, "verify_backlog_batch", 2, 8);
      // Only the requests are compared, so data that was overwritten must not stop fio.
      options.continue_on_error = "verify";
    } else maybe(15, pick("buffer_compress_percentage", "dedupe_percentage"), 50);
  }
  if (isPaced) {
    const pace = pick("rate", "rate_iops", "thinktime");
    if (pace === "rate") options.rate = `${pick(2, 3) * sizeKiB}k`;
    if (pace === "rate_iops") options.rate_iops = pick(150, 250);
    if (pace === "thinktime")
      Object.assign(options, { thinktime: "60ms", thinktime_blocks: pick(7, 16) });
  }
  return { options, isPaced, isLone: files === "one" };
}
