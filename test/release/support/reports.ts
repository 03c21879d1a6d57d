// A small use of each verb, with the options that bring out its optional fields.
import { SMALL_FLEET } from "./face";
import { corpus, job, KiB, TINY } from "./inputs";
import { withDisk } from "./served";
import { retune, unpackDirectory } from "./stored";
import { command, fileWith, nandlab, newPath } from "./subject";

const mixed = () => job("rw=randrw bs=4k iodepth=4 size=1m io_size=2m norandommap");
const json = async (...args) => JSON.parse(await command(...args, "--json", "-"));

const FILEBENCH = `define fileset name=f,path=/tmp,entries=4,size=16k,prealloc
define process name=p {
  thread name=t,memsize=1m {
    flowop openfile name=o,filesetname=f,fd=1
    flowop readwholefile name=r,fd=1
    flowop closefile name=c,fd=1
    flowop delay name=d,value=1
  }
}
run 2
`;

/** `release` gives the paths of its stored files. */
export const REPORTS = {
  run: () =>
    json(
      ...["run", mixed(), mixed(), "--firmware", "pensieve", "--breakdown", "--power-cuts", "1"],
      ...["--assert", "host.errors<1", "--set", "flash.errors=on"],
      ...Object.entries({ ...TINY, "flash.blocks": 32 }).flatMap((row) => ["--set", row.join("=")]),
    ),
  "run, of a Filebench model": async () => {
    const { tenants } = await nandlab.run(fileWith("model.f", FILEBENCH));
    return { tenants };
  },
  compare: () =>
    nandlab.compare(mixed(), {
      sweep: { "gc.victim": ["greedy", "fifo"] },
      seeds: 2,
      set: TINY,
      workers: 1,
    }),
  inspect: () => nandlab.inspect(mixed()),
  "list boards": () => nandlab.listBoards(),
  "list firmware": () => nandlab.listFirmware(),
  "list workloads": () => nandlab.listWorkloads(),
  "list settings": () => json("list", "settings"),
  serve: async () => (await withDisk({ set: TINY }, (disk) => disk.readAll())).report,
  array: (release) =>
    nandlab.array(job("rw=randread bs=4k size=1m io_size=8m norandommap"), {
      policy: ["heimdall"],
      model: release.path("admission.model"),
      set: { ...TINY, "admission.window": 200 },
    }),
  "train classifier": () =>
    nandlab.trainClassifier(corpus("few", 12, 96 * KiB), { out: newPath("model"), classes: 2 }),
  "train allocator": () => nandlab.trainAllocator({ out: newPath("model"), steps: 100 }),
  "train admission": () => nandlab.trainAdmission(mixed(), { out: newPath("model"), set: TINY }),
  "fleet run": () => nandlab.fleetRun(SMALL_FLEET),
  "fleet score": (release) =>
    nandlab.fleetScore(release.path("fleet.json"), { contamination: 0.2 }),
  "fleet map": (release) => nandlab.fleetMap(release.path("fleet.json"), {}),
  tune: (release) => retune(unpackDirectory(release.path("confdb.br"))),
};
