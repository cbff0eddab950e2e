/** Saves a file under a name made from `title`. */
export function download(contents: Blob, title: string, extension: string): void {
  const words = title.toLowerCase().match(/[a-z0-9]+/g) ?? ["figure"];
  const link = document.createElement("a");
  link.href = URL.createObjectURL(contents);
  link.download = `${words.slice(0, 8).join("-")}.${extension}`;
  link.click();
  // Safari reads the address some time after the click.
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
