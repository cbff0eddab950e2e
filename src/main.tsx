import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import "./styles/index.css";
import "./store/notebooks";
import "./store/kernel-edits";
import { Notebook } from "./chapters/Notebook";

createRoot(document.getElementById("root") as HTMLElement).render(
  <StrictMode>
    <Notebook />
  </StrictMode>,
);
