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

\`\`\`yaml
format: 1
extends: lz4
chunk.size: 16KiB
gc:
  victim: cost-benefit
\`\`\`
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
