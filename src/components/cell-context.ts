import { createContext } from "react";
import type { Chart } from "../plots/chart";

export interface DrawnChart {
  readonly chart: Chart;
  readonly svg: SVGSVGElement;
}

/** The charts that a cell holds now, for its export menu. */
export const DrawnCharts = createContext<Set<DrawnChart> | undefined>(undefined);

/** Whether a cell's charts show their data as tables too. */
export const ShowsTables = createContext(false);
