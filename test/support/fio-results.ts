// Synthetic results in the shape of fio's JSON.

export function direction(iops, bytes, meanUs, p99Us) {
  const percentile = { "50.000000": 1000 * meanUs, "99.000000": 1000 * p99Us };
  return {
    iops,
    bw_bytes: iops * bytes,
    total_ios: 10 * iops,
    runtime: 10_000,
    slat_ns: { mean: 0 },
    clat_ns: { mean: 1000 * meanUs, percentile },
    lat_ns: { mean: 1000 * meanUs },
  };
}

/** `options` are as in a job file, on one line. */
export function entry(name, options, figures, rest = {}) {
  const rows = options.split(" ").map((option) => [...option.split("="), ""].slice(0, 2));
  return {
    jobname: name,
    groupid: 0,
    error: 0,
    "job options": Object.fromEntries(rows),
    ...figures,
    ...rest,
  };
}

export function fioJson(jobs, rest = {}) {
  const globals = { ioengine: "libaio", direct: "1", filename: "/dev/nvme0n1" };
  return JSON.stringify(
    { "fio version": "fio-3.33", "global options": globals, jobs, ...rest },
    null,
    2,
  );
}
