import { expect } from "chai";
import { FlushLedger } from "../../host/content/flush-ledger";
import { synthesizeContent } from "../../host/content/synthetic";
import { Verifier } from "../../host/content/verifier";
import { finish } from "../../sim/steps";

describe("a read that a power cut catches", () => {
  const pool = synthesizeContent(1);
  const [OLD, NEW, SLOW, NEVER] = [0, 1, 2, 3].map((nth) => 4096 * nth);
  const bytesAt = (offset) => pool.bytes.subarray(offset, offset + 512);

  /** A slow write races two others, so the cut may leave the older of those without undoing anything. */
  function readAfterCut(found) {
    const verifier = new Verifier(pool);
    const ledger = new FlushLedger(verifier, 512, true);
    const slow = verifier.beginChange(0, 512, SLOW);
    for (const offset of [OLD, NEW]) verifier.endChange(verifier.beginChange(0, 512, offset));
    const read = verifier.beginRead(0, 512);
    verifier.endChange(slow);
    const { failures } = finish(
      ledger.settle(() => ({ data: bytesAt(OLD), isLostAt: () => false })),
    );
    expect(failures).to.equal(0);
    return verifier.endRead(read, bytesAt(found));
  }

  it("may find what the cut left, and nothing that was never there", () =>
    expect([readAfterCut(OLD), readAfterCut(NEVER)]).to.deep.equal([true, false]));
});
