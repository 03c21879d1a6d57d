import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { listFiles } from "../../host/content/file-tree";
import type { Report } from "../../index";
import { formatBytes, formatCount } from "../../sim/units";
import type { Runner } from "./runner";
import { compareTrainers } from "./trainer-study";

/** A table whose first row is its header. */
type Study = (runner: Runner) => Promise<string[][]>;

const PENSIEVE = "--firmware pensieve";
const PAPER = "--firmware pensieve-paper";
const TRAINED = "--model trained.model";
const NO_DICTIONARIES = "--set compression.dictionaries=false";
const NO_LEARNING = "--set dictionary.learning=false";
const DEFLATE = "--set compression.codec=deflate";
const PER_CHUNK_HUFFMAN = `${PAPER} ${NO_DICTIONARIES} --set classifier.classes=off`;

const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
const change = (value: number, baseline: number): string =>
  `${value > baseline ? "+" : ""}${percent(value / baseline - 1)}`;
const sumOver = ({ classes }: Report, key: "chunks" | "bypassed"): number =>
  classes.reduce((sum, one) => sum + one[key], 0);

function meanLatencyUs({ host, latencyUs }: Report): number {
  return (
    (host.reads * latencyUs.read.mean + host.writes * latencyUs.write.mean) /
    (host.reads + host.writes)
  );
}

async function table<Item>(
  header: string[],
  items: readonly Item[],
  row: (item: Item) => Promise<string[]>,
): Promise<string[][]> {
  return [header, ...(await Promise.all(items.map(row)))];
}

const training: Study = async (runner) => {
  const { sweep, forests, accuracyBySampleBytes, wall } = await runner.train();
  return [
    ["figure", "value"],
    [
      "stored, by class count",
      sweep.map((row) => `${row.classes}: ${(100 * row.storedShare).toFixed(2)}%`).join(", "),
    ],
    ...forests.map((forest) => [
      `${forest.classes} classes`,
      `forest ${percent(forest.accuracy)}, one tree ${percent(forest.singleTreeAccuracy)}, ` +
        `commonest class ${percent(forest.commonestClassShare)}, bytes lost ${percent(forest.bytesLostShare)}`,
    ]),
    [
      "accuracy, by bytes looked at",
      accuracyBySampleBytes.map((row) => `${row.sampleBytes}: ${percent(row.accuracy)}`).join(", "),
    ],
    ["time", `${wall.seconds.toFixed(0)} s`],
  ];
};

const programs: Study = async (runner) => {
  const { bytes, paddedBytes } = listFiles(join(runner.work, "test"));
  const variants = [
    ["conventional", "--firmware conventional"],
    ["lz4", "--firmware lz4"],
    ...["", ` ${DEFLATE}`].flatMap((codec) => {
      const [name, without] = [
        `pensieve${codec && ", deflate"}`,
        `${PENSIEVE}${codec} ${NO_DICTIONARIES}`,
      ];
      return [
        [`${name}, no dictionaries`, without],
        [`${name}, self-taught`, `${PENSIEVE}${codec}`, without],
        [`${name}, trained`, `${PENSIEVE}${codec} ${TRAINED}`, without],
        [
          `${name}, trained, learning off`,
          `${PENSIEVE}${codec} ${TRAINED} ${NO_LEARNING}`,
          without,
        ],
      ];
    }),
  ];
  const programsOf = async (flags: string): Promise<number> =>
    (await runner.run(`test ${flags} --verify`)).flash.programs;
  const header = [
    `${formatBytes(paddedBytes)}, ${percent(1 - bytes / paddedBytes)} of it padding`,
    ...["programs", "against conventional", "against unpadded files", "against no dictionaries"],
  ];
  return table(header, variants, async ([name, flags, without]) => {
    const [count, conventional] = await Promise.all([
      programsOf(flags),
      programsOf(variants[0][1]),
    ]);
    const gain = without === undefined ? "" : change(count, await programsOf(without));
    return [
      name,
      formatCount(count),
      change(count, conventional),
      change(count, (conventional * bytes) / paddedBytes),
      gain,
    ];
  });
};

const bypass: Study = (runner) => {
  const sets = ["jpeg", "gzip", "random", "sample"].filter((name) =>
    existsSync(join(runner.work, name)),
  );
  const cases = sets.flatMap((name) => [
    [name, ""],
    [name, ` ${TRAINED}`],
  ]);
  return table(
    ["files", "forest", "chunks", "bypassed", "bytes forfeited, LZ4", "deflate"],
    cases,
    async ([name, model]) => {
      const base = `${name} ${PENSIEVE}${model} ${NO_DICTIONARIES}`;
      const forfeit = async (codec: string): Promise<string> => {
        const [on, off] = await Promise.all(
          ["", " --set compression.bypass=false"].map((flag) => runner.run(base + codec + flag)),
        );
        return `${((100 * (on.counters.storedBytes - off.counters.storedBytes)) / on.counters.plainBytes).toFixed(2)}%`;
      };
      const report = await runner.run(base);
      const chunks = sumOver(report, "chunks");
      const forfeits = await Promise.all(["", ` ${DEFLATE}`].map(forfeit));
      return [
        name,
        model ? "trained" : "built-in",
        formatCount(chunks),
        percent(sumOver(report, "bypassed") / chunks),
        ...forfeits,
      ];
    },
  );
};

const dataSets: Study = (runner) => {
  const variants = [PER_CHUNK_HUFFMAN, PAPER, `${PAPER} ${TRAINED}`, PENSIEVE];
  const header = [
    "programs against conventional",
    "Huffman, a table per chunk",
    "pensieve-paper",
    "the same, trained",
    "pensieve",
  ];
  const sets = ["images", "text", "test"].filter((name) => existsSync(join(runner.work, name)));
  return table(header, sets, async (name) => {
    const [conventional, ...others] = await Promise.all(
      ["--firmware conventional", ...variants].map((flags) =>
        runner.run(`${name} ${flags} --verify`),
      ),
    );
    return [
      `${name} (${formatBytes(conventional.host.bytesWritten)})`,
      ...others.map(({ flash }) => change(flash.programs, conventional.flash.programs)),
    ];
  });
};

const chunkSize: Study = (runner) => {
  const variants = [
    "--firmware lz4 --set compression.codec=huffman",
    "--firmware lz4",
    `${PENSIEVE} ${TRAINED}`,
  ];
  return table(
    ["stored share, by chunk", "Huffman, a table per chunk", "lz4", "pensieve, trained"],
    ["4KiB", "16KiB", "64KiB", "256KiB", "1MiB"],
    async (size) => {
      const reports = await Promise.all(
        variants.map((flags) => runner.run(`sample ${flags} --set chunk.size=${size}`)),
      );
      return [size, ...reports.map((report) => percent(report.writeAmplification))];
    },
  );
};

const buffers: Study = (runner) => {
  writeFileSync(join(runner.work, "sequential.fio"), "[job]\nrw=read\nsize=160m\nloops=2\n");
  writeFileSync(
    join(runner.work, "random.fio"),
    "[job]\nrw=randread\nnorandommap\nsize=160m\nnumber_ios=600\n",
  );
  return table(
    ["1 MiB buffers", "sequential 4 KiB read, µs", "random 4 KiB read, µs"],
    [64, 128, 256, 512, 1024],
    async (count) => {
      const flags = `${PAPER} --content sample --set cache.size=${count}MiB`;
      const reports = await Promise.all(
        ["sequential", "random"].map((job) => runner.run(`${job}.fio ${flags}`)),
      );
      return [String(count), ...reports.map(({ latencyUs }) => latencyUs.read.mean.toFixed(1))];
    },
  );
};

const latency: Study = (runner) => {
  const cases = [8, 4, 2].flatMap((cores) => [1, 32].map((depth) => ({ cores, depth })));
  return table(
    ["cores", "depth", "conventional, µs", "pensieve, self-taught", "pensieve, trained"],
    cases,
    async ({ cores, depth }) => {
      const base = `pensieve-mix --depth ${depth} --set cores.count=${cores}`;
      const models = cores === 8 ? ["", ` ${TRAINED}`] : [""];
      const commands = [
        base,
        ...models.map((model) => `${base} ${PENSIEVE}${model} --content test --verify`),
      ];
      const [conventional, ...others] = (
        await Promise.all(commands.map((command) => runner.run(command)))
      ).map(meanLatencyUs);
      return [
        String(cores),
        String(depth),
        conventional.toFixed(0),
        ...others.map((us) => `${us.toFixed(0)} (${change(us, conventional)})`),
        ...(models.length === 1 ? ["not run"] : []),
      ];
    },
  );
};

const overwrites: Study = (runner) => {
  const variants = [
    "--firmware conventional",
    "--firmware lz4",
    PENSIEVE,
    `${PENSIEVE} ${TRAINED}`,
    PAPER,
  ];
  return table(["firmware", "write amplification", "IOPS"], variants, async (flags) => {
    // Each write costs pensieve-paper a megabyte of Huffman coding, so it gets fewer.
    const [name, writes] = flags === PAPER ? ["few", 1500] : ["many", 60_000];
    const job = `[global] filename=data iodepth=32 size=256m [fill] rw=write bs=1m end_fsync=1 [overwrite] stonewall rw=randwrite norandommap number_ios=${writes}`;
    writeFileSync(join(runner.work, `${name}.fio`), job.replaceAll(" ", "\n"));
    const { phases } = await runner.run(
      `${name}.fio ${flags} --set buffer.size=8MiB --set cache.size=8MiB --content test --verify`,
    );
    const { writeAmplification, host } = phases[1];
    return [
      flags.replace("--firmware ", "").replace(` ${TRAINED}`, ", trained"),
      writeAmplification.toFixed(2),
      formatCount(host.iops),
    ];
  });
};

const trainer: Study = async ({ work }) => [
  ["codec", "dictionary", "without", "zstd --train", "ours"],
  ...compareTrainers(work),
];

export const STUDIES: Readonly<Record<string, Study>> = {
  training,
  programs,
  latency,
  overwrites,
  bypass,
  trainer,
  "data-sets": dataSets,
  "chunk-size": chunkSize,
  buffers,
};
