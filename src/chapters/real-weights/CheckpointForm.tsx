import { type FormEvent, useRef } from "react";
import { chooseCheckpoint } from "../../store/checkpoint";

function submit(event: FormEvent<HTMLFormElement>) {
  event.preventDefault();
  const form = new FormData(event.currentTarget);
  const text = (name: string) => String(form.get(name)).trim() || undefined;
  void chooseCheckpoint({ name: text("model") ?? "", token: text("token"), endpoint: text("endpoint") });
}

function pick(input: HTMLInputElement) {
  const files = [...(input.files ?? [])];
  // Cleared, so that choosing the same folder again is a change.
  input.value = "";
  if (files.length > 0)
    void chooseCheckpoint({ name: files[0].webkitRelativePath.split("/")[0] || "Your files", files });
}

/** Where the model is: on the Hub, or in a folder. */
export function CheckpointForm() {
  const folder = useRef<HTMLInputElement>(null);
  const plainText = { spellCheck: false, autoCapitalize: "off", autoComplete: "off" };
  return (
    <form className="checkpoint-form" onSubmit={submit}>
      <label className="field wide">
        <span>Model on the Hugging Face Hub</span>
        <input type="text" name="model" defaultValue="Qwen/Qwen3-30B-A3B" required {...plainText} />
      </label>
      <button type="submit">Check the cost</button>
      <button type="button" onClick={() => folder.current?.click()}>
        Choose a folder instead
      </button>
      <input
        ref={folder}
        type="file"
        hidden
        onChange={({ currentTarget }) => pick(currentTarget)}
        {...{ webkitdirectory: "" }}
      />
      <details>
        <summary>Private model or mirror</summary>
        <div className="checkpoint-form">
          <label className="field wide">
            <span>Access token (never stored)</span>
            <input type="password" name="token" {...plainText} />
          </label>
          <label className="field wide">
            <span>Hub address</span>
            <input type="text" name="endpoint" placeholder="https://huggingface.co" {...plainText} />
          </label>
        </div>
      </details>
    </form>
  );
}
