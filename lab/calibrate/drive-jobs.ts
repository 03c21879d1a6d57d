const SECONDS = 20;

function job(name: string, options: string): string {
  return `[${name}]\n${options.split(" ").join("\n")}\n`;
}

function alone(rw: string, bs: string, depths: readonly number[]): string[] {
  return depths.map((depth) =>
    job(`${rw}-${bs}-qd${depth}`, `stonewall rw=${rw} bs=${bs} ${depthOf(depth)}`),
  );
}

/** One core cannot keep a fast drive busy. */
function depthOf(depth: number): string {
  return depth <= 32 ? `iodepth=${depth}` : `iodepth=${depth / 4} numjobs=4`;
}

function besideWrites(depth: number, rate: string): string[] {
  const name = `randread-4k-qd${depth}-beside-${rate}`;
  return [
    job(name, `stonewall rw=randread bs=4k iodepth=${depth}`),
    job(`${name}-writer`, `rw=write bs=128k iodepth=1 rate=${rate}`),
  ];
}

/** A fio job file for one's own drive, whose results are what `calibrate` needs. */
export function calibrationJobs(): string {
  const header = `# WARNING: THESE JOBS OVERWRITE THE WHOLE DRIVE. EVERYTHING ON IT WILL BE LOST.
# Check the device's name, unmount it, and run:
#   sudo DRIVE=/dev/nvmeXn1 fio --output-format=json --output=results.json THIS_FILE
#   nandlab calibrate results.json --capacity SIZE --out my-drive.yaml
# They take about eight minutes, and the time to write the drive three times.
`;
  const timed = (text: string): string => `${text}time_based\nramp_time=5s\nruntime=${SECONDS}s\n`;
  const preparing = (name: string, options: string): string =>
    job(name, `stonewall stats=0 iodepth=32 ${options}`);
  return [
    header,
    job(
      "global",
      "filename=${DRIVE} ioengine=libaio direct=1 norandommap randrepeat=0 lat_percentiles=1",
    ),
    preparing("fill", "rw=write bs=128k"),
    ...[
      ...alone("randread", "4k", [1, 8, 32, 128, 512]),
      ...alone("randread", "128k", [1, 32]),
      ...[besideWrites(1, "200m"), besideWrites(16, "200m"), besideWrites(32, "50m")].flat(),
      ...alone("write", "4k", [1, 32]),
      ...alone("write", "128k", [1, 32]),
    ].map(timed),
    preparing("age", "rw=randwrite bs=4k loops=2"),
    ...alone("randwrite", "4k", [1, 8, 32]).map(timed),
  ].join("\n");
}
