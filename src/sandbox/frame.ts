/** A worker inherits this from the frame. With no source but its own text, it can reach no network. */
const POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; worker-src blob:";

/** The reader's code never runs in the frame itself, which could navigate, and could not be interrupted. */
const PAGE = `<!doctype html>
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<script>
  onmessage = ({ source, data, ports }) => {
    if (source !== parent) return;
    onmessage = null;
    self.worker = new Worker(URL.createObjectURL(new Blob([data], { type: "text/javascript" })));
    worker.postMessage(null, ports);
  };
</script>`;

export interface IsolatedWorker {
  readonly port: MessagePort;
  terminate(): void;
}

/** Runs a script in a worker whose origin is nobody's, so that it has no storage and no cookies. */
export function startIsolatedWorker(script: string): IsolatedWorker {
  const { port1, port2 } = new MessageChannel();
  const frame = document.createElement("iframe");
  frame.sandbox.add("allow-scripts");
  frame.hidden = true;
  frame.title = "Sandbox";
  frame.srcdoc = PAGE;
  frame.addEventListener("load", () => frame.contentWindow?.postMessage(script, "*", [port2]), {
    once: true,
  });
  document.body.append(frame);
  return {
    port: port1,
    terminate() {
      port1.close();
      // A worker ends with the document that owns it.
      frame.remove();
    },
  };
}
