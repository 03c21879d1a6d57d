import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { listFiles } from "../../host/content/file-tree";
import type { Report } from "../../index";
import { formatBytes, formatCount } from "../../sim/units";
import { extentReads, latency, lifetime, overwrites, overwritesUnderGc } from "./load-studies";
import {
  change,
  CONVENTIONAL,
  ENGINE,
  NO_EXTENTS,
  PAPER,
  PENSIEVE,
  percent,
  type Study,
  table,
  TRAINED,
} from "./tables";
import { compareTrainers } from "./trainer-study";

const NO_DICTIONARIES = "--set compression.dictionaries=false";
const NO_LEARNING = "--set dictionary.learning=false";
const DEFLATE = "--set compression.codec=deflate";
const PER_CHUNK_HUFFMAN = `${PAPER} ${NO_DICTIONARIES} --set classifier.classes=off`;

const sumOver = ({ classes }: Report, key: "chunks" | "bypassed"): number =>
  classes.reduce((sum, one) => sum + one[key], 0);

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
    ["conventional", CONVENTIONAL],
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
    ["pensieve-engine, no extents", `${ENGINE} ${NO_EXTENTS}`],
    ["pensieve-engine, no dictionaries", `${ENGINE} ${NO_DICTIONARIES}`],
    ["pensieve-engine", ENGINE, `${ENGINE} ${NO_DICTIONARIES}`],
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
      [CONVENTIONAL, ...variants].map((flags) => runner.run(`${name} ${flags} --verify`)),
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

const trainer: Study = async ({ work }) => [
  ["codec", "dictionary", "without", "zstd --train", "ours"],
  ...compareTrainers(work),
];

export const STUDIES: Readonly<Record<string, Study>> = {
  training,
  programs,
  latency,
  overwrites,
  "overwrites-under-gc": overwritesUnderGc,
  "extent-reads": extentReads,
  lifetime,
  bypass,
  trainer,
  "data-sets": dataSets,
  "chunk-size": chunkSize,
  buffers,
};
