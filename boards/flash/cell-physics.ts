import { NS_PER_DAY, NS_PER_SECOND } from "../../sim/units";

// docs/errors.md says which of these figures are published, which fitted and which estimated.

const ACTIVATION_KELVIN = 1.1 / 8.617333e-5;
/** The part of the errors from retention and disturb that the best read level cannot remove. */
const RESIDUAL_SHARE = 0.35;
/** Disturb raises the cells' voltage, against retention. In read levels for each unit of its error rate. */
const DISTURB_LEVELS = 700;

/** How many times as fast data ages as at 30 °C, by Arrhenius. */
export function ageingRate(celsius: number): number {
  return Math.exp(ACTIVATION_KELVIN * (1 / 303.15 - 1 / (273.15 + celsius)));
}

export interface Stress {
  cycles: number;
  /** At 30 °C. */
  ageNs: number;
  readsPerPage: number;
}

/** How a typical page reads. */
export interface Condition {
  /** The raw bit error rate at the best read level. */
  leastErrorRate: number;
  /** In steps of the retry table from the default level. */
  bestLevel: number;
}

export type CellPhysics = (stress: Stress, into: Condition) => void;

function tlcDrift({ cycles, ageNs }: Stress): number {
  return (1.4 + 1e-3 * cycles) * Math.log1p(ageNs / NS_PER_DAY);
}

function tlcDisturbRate({ cycles, readsPerPage }: Stress): number {
  return 3.73e-9 * Math.max(1, cycles) ** 0.33 * readsPerPage ** 1.71;
}

const tlc: CellPhysics = (stress, into) => {
  const { cycles, ageNs } = stress;
  const retentionRate = 6.28e-5 * Math.max(1, cycles) ** 0.14 * (ageNs / NS_PER_DAY) ** 0.54;
  const disturbRate = tlcDisturbRate(stress);
  into.leastErrorRate =
    1.48e-3 + 3.9e-10 * cycles ** 2.05 + RESIDUAL_SHARE * (retentionRate + disturbRate);
  into.bestLevel = tlcDrift(stress) - DISTURB_LEVELS * disturbRate;
};

/** Wider states: `margin` is how much less the same drift and disturb matter than in TLC. */
function wideCells(margin: number): CellPhysics {
  return (stress, into) => {
    const { cycles, ageNs } = stress;
    const logRate =
      (7.92e-6 * cycles + 0.25) * Math.log1p(ageNs / NS_PER_SECOND) + 3.28e-5 * cycles - 12.72;
    const disturbRate = tlcDisturbRate(stress) / margin ** 2;
    into.leastErrorRate = Math.exp(logRate) + RESIDUAL_SHARE * disturbRate;
    into.bestLevel = tlcDrift(stress) / margin - DISTURB_LEVELS * disturbRate;
  };
}

/** Estimates: QLC wears as TLC does in three times the cycles, and has half as many errors again. */
const QLC_WEAR_FACTOR = 3;
const QLC_ERROR_FACTOR = 1.5;
const asTlc: Stress = { cycles: 0, ageNs: 0.5, readsPerPage: 0.5 };

const qlc: CellPhysics = ({ cycles, ageNs, readsPerPage }, into) => {
  asTlc.cycles = QLC_WEAR_FACTOR * cycles;
  asTlc.ageNs = ageNs;
  asTlc.readsPerPage = readsPerPage;
  tlc(asTlc, into);
  into.leastErrorRate *= QLC_ERROR_FACTOR;
};

export const CELL_PHYSICS = { qlc, tlc, mlc: wideCells(3), slc: wideCells(9) };
