import {
  type ComponentType,
  memo,
  type ReactNode,
  startTransition,
  useEffect,
  useRef,
  useState,
} from "react";
import { ErrorBoundary } from "../ErrorBoundary";
import type { Chapter } from "./chapter";

/** Waits for the browser to draw, so that each chapter is laid out in a task of its own. */
function afterPaint(): Promise<void> {
  return new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
}

function failedToLoad(error: Error): { default: ComponentType } {
  return {
    default: () => (
      <p className="notice error" role="alert">
        This chapter could not be loaded: {error.message}
      </p>
    ),
  };
}

const Body = memo(({ Contents }: { Contents: ComponentType }) => (
  <ErrorBoundary what="This chapter">
    <Contents />
  </ErrorBoundary>
));

function Contents({ chapters, current }: { chapters: readonly Chapter[]; current?: string }) {
  return (
    <nav className="contents" aria-label="Chapters">
      <ol>
        {chapters.map(({ id, title }) => (
          <li key={id}>
            <a href={`#${id}`} aria-current={id === current ? "location" : undefined}>
              {title}
            </a>
          </li>
        ))}
      </ol>
    </nav>
  );
}

/** The list of chapters and the chapters themselves, loaded one by one. */
export function Chapters({ chapters }: { chapters: readonly Chapter[] }): ReactNode {
  const [loaded, setLoaded] = useState<Record<string, ComponentType>>({});
  const [current, setCurrent] = useState<string>();
  const holder = useRef<HTMLDivElement>(null);

  useEffect(() => {
    let isMounted = true;
    (async () => {
      for (const { id, load } of chapters) {
        await afterPaint();
        const { default: contents } = await load().catch(failedToLoad);
        if (!isMounted) return;
        startTransition(() => setLoaded((before) => ({ ...before, [id]: contents })));
      }
    })();
    return () => {
      isMounted = false;
    };
  }, [chapters]);

  useEffect(() => {
    const element = holder.current as HTMLDivElement;
    const crossingMiddle = new IntersectionObserver(
      (entries) => {
        for (const { target, isIntersecting } of entries)
          setCurrent((id) => (isIntersecting ? target.id : id === target.id ? undefined : id));
      },
      { rootMargin: "-45% 0px -54% 0px" },
    );
    for (const section of element.children) crossingMiddle.observe(section);

    // The chapters above a linked one grow as they load. Hold it in place until the reader takes over.
    const linked = [...element.children].find(({ id }) => `#${id}` === location.hash);
    const holding = new ResizeObserver(() => linked?.scrollIntoView());
    holding.observe(element);
    for (const type of ["wheel", "pointerdown", "keydown", "hashchange"])
      addEventListener(type, () => holding.disconnect(), { once: true, passive: true });
    return () => {
      crossingMiddle.disconnect();
      holding.disconnect();
    };
  }, []);

  return (
    <>
      <Contents chapters={chapters} current={current} />
      <div ref={holder}>
        {chapters.map(({ id, title }, index) => (
          <section
            key={id}
            id={id}
            className="chapter"
            aria-labelledby={`${id}-title`}
            aria-busy={!loaded[id]}
          >
            <h2 id={`${id}-title`}>
              <span className="chapter-number">{index + 1}</span> {title}
            </h2>
            {loaded[id] && <Body Contents={loaded[id]} />}
          </section>
        ))}
      </div>
    </>
  );
}
