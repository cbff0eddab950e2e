/** A module and all that it imports, as text for a Sandbox to load. See scripts/sandbox-scripts.ts. */
declare module "*?sandbox" {
  const script: string;
  export default script;
}
