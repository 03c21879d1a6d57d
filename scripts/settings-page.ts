import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { listSettings } from "../index";

const INTRODUCTION = `# Settings

\`npm run docs\` writes this page from the schema. \`nandlab list settings\` prints the same.

Any setting can be given as \`--set key=value\`. Later layers win: the defaults below, the board, the
firmware, \`--set\`, then \`--capacity\`, \`--depth\` and \`--duration\`. A report lists every setting in
this form, so a run can be repeated from it.

| quantity | units |
| --- | --- |
| size | B, KiB, MiB, GiB, TiB (also K, M, G, T); kB, MB, GB and TB are decimal; a bare number is bytes |
| time | ns, us, ms, s, min, h; a unit is required. An age also takes d, mo and y |
| bandwidth | MB/s, GB/s, MiB/s, GiB/s, MT/s |
| share | 0.25 or 25% |

## Files

\`--board\` and \`--firmware\` take a YAML or JSON file. Keys may be dotted or nested. \`extends\` names
the profile or preset to start from. \`format\` is the file's version, and is 1 if left out.
A board's file may also hold defaults for the firmware's settings.

\`\`\`yaml
format: 1
extends: lz4
chunk.size: 16KiB
gc:
  victim: cost-benefit
\`\`\`

## MQSim's files

\`--board ssdconfig.xml\` takes a drive from MQSim. Each key means what MQSim's source does with it at commit 7ec40e3,
and a missing key has MQSim's default. Notices name the keys that have no meaning here, and the nearest setting for
those that are left to the firmware. \`--firmware bare\` is the nearest to MQSim with its cache off.

| in the file | here |
| --- | --- |
| Geometry, spare, PCIe lanes, erase time and cycle limit | The same. Cores, DRAM and ECC take no time. |
| \`Channel_Transfer_Rate\`, \`Flash_Channel_Width\` | A transfer is cut down to whole nanoseconds, so 800 MT/s moves 1,000 MB/s on a channel one byte wide. |
| LSB, CSB and MSB times | SLC uses the LSB times, and MLC and TLC the MSB ones too. A middle page takes the mean of the two. |
| \`Data_Cache_Capacity\` | \`dram.dataSize\`. MQSim times its DRAM for cached data alone, so its cached writes are slower than ours. |
| Allocation scheme, GC victim, copyback | Defaults for the firmware. A preset, a firmware file and \`--set\` all win over them. |
| \`CMD_Suspension_Support\` | Suspending is off by default, because MQSim's schedulers never do it. |
| \`CMT_Capacity\` | It is not applied, and the whole map is in DRAM. Each miss costs MQSim a further flash read, so compare with \`Ideal_Mapping_Table\` on, or set \`map.cacheSize\`. |
| SATA | 600 MB/s with no \`SATA_Processing_Delay\`, so its figures are not MQSim's. |
`;

const TITLES = { board: "Board", firmware: "Firmware", host: "Host", conditions: "Age and faults" };

export function renderSettingsPage(): string {
  const sections = Object.entries(TITLES).map(([part, title]) => {
    const rows = listSettings()
      .filter((setting) => setting.part === part)
      .map(
        ({ name, default: initial, range, summary }) =>
          `| \`${name}\` | ${initial} | ${range} | ${summary} |`,
      );
    return `\n## ${title}\n\n| setting | default | range | meaning |\n| --- | --- | --- | --- |\n${rows.join("\n")}\n`;
  });
  return INTRODUCTION + sections.join("");
}

if (require.main === module)
  writeFileSync(join(__dirname, "..", "docs", "settings.md"), renderSettingsPage());
