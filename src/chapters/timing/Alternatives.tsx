import { type ReactNode, useMemo } from "react";
import { Cell, Columns } from "../../components/Cell";
import { pointKey } from "../../store/timing-series";
import type { RunResult } from "../../timing/result";
import { ratioOf } from "../../timing/timing";
import type { Workload } from "../../timing/workload";
import { MachineBars, NoCpu, NoTrainium, type Pair, pairOf, RunBoth, useCpu } from "./Machines";
import { Onward } from "./Onward";
import { Ratio } from "./SourceTag";
import { useSeriesOf, useSighted } from "./use-workload-in-sight";
import { WideTable } from "./WideTable";

export interface Alternative {
  readonly label: string;
  readonly workload: Workload;
}

export interface Column {
  readonly heading: ReactNode;
  /** Of the run on Trainium. */
  tell(run: RunResult): ReactNode;
}

interface AlternativesProps {
  readonly title: string;
  /** The first is the one that the others are set against. */
  readonly alternatives: readonly Alternative[];
  readonly columns: readonly Column[];
  readonly controls: ReactNode;
  readonly children?: ReactNode;
}

type Row = Alternative & Pair;

function Times({ rows, columns }: { rows: readonly Row[]; columns: readonly Column[] }) {
  const [first] = rows;
  const barsOf = (machine: keyof Pair, shown: readonly Row[]) =>
    shown.map((row) => ({ label: row.label, timing: row[machine]?.point.timings[0] }));
  // The NKI forms of one workload are all the same to a CPU, which has one tuned kernel for it.
  const cpuKeys = rows.map(({ workload }) => pointKey({ workload, engine: "cpu" }));
  const onCpu = rows.filter((_, index) => cpuKeys.indexOf(cpuKeys[index]) === index);
  const [trainium, cpu] = [rows.find((row) => row.trainium)?.trainium, rows.find((row) => row.cpu)?.cpu];
  const headings = [
    "On Trainium2",
    `Time against “${first.label}”`,
    ...columns.map(({ heading }) => heading),
  ];
  return (
    <>
      <Columns>
        {trainium ? (
          <MachineBars entry={trainium} bars={barsOf("trainium", rows)} />
        ) : (
          <NoTrainium workload={first.workload} />
        )}
        {cpu ? <MachineBars entry={cpu} bars={barsOf("cpu", onCpu)} /> : <NoCpu workload={first.workload} />}
      </Columns>
      <WideTable label="Each way on Trainium2" columns={headings}>
        {rows.map(({ label, trainium: { point } = {} }, index) => (
          <tr key={label}>
            <th scope="row">{label}</th>
            {point ? (
              <>
                <td>
                  {index > 0 && first.trainium ? (
                    <Ratio ratio={ratioOf(point.timings[0], first.trainium.point.timings[0])} />
                  ) : (
                    "–"
                  )}
                </td>
                {columns.map(({ tell }, column) => (
                  <td key={column}>{tell(point) ?? "–"}</td>
                ))}
              </>
            ) : (
              <td colSpan={columns.length + 1}>Not recorded at this size: with a server, press Run</td>
            )}
          </tr>
        ))}
      </WideTable>
    </>
  );
}

/** A few ways to do one job, on Trainium and on a CPU. */
export function Alternatives({ title, alternatives, columns, controls, children }: AlternativesProps) {
  const { frame, isInSight } = useSighted();
  const workloads = alternatives.map(({ workload }) => workload);
  const series = useSeriesOf(workloads, isInSight);
  const cpu = useCpu();
  const times = useMemo(() => {
    const rows = alternatives.map((one, index) => ({ ...one, ...pairOf(series[index], one.workload, cpu) }));
    return <Times rows={rows} columns={columns} />;
  }, [alternatives, series, cpu, columns]);
  const allControls = (
    <>
      {controls}
      <RunBoth title={title} workloads={workloads} />
    </>
  );
  return (
    <Cell title={title} controls={allControls} ref={frame}>
      {times}
      {children}
      <Onward workload={workloads[0]} />
    </Cell>
  );
}
