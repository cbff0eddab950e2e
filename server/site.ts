import { existsSync } from "node:fs";
import { join } from "node:path";
import { serveStatic } from "@hono/node-server/serve-static";
import { Hono } from "hono";
import { etag } from "hono/etag";
import { PAGE_HEADERS } from "./page-headers";

/** The built notebook. */
export function siteRoutes(folder: string): Hono {
  if (!existsSync(join(folder, "index.html")))
    throw new Error(`The notebook is not built in ${folder}: run "npm run build"`);
  return new Hono()
    .use(async (context, next) => {
      await next();
      for (const [name, value] of Object.entries(PAGE_HEADERS)) context.header(name, value);
      // Files under assets/ have their content's hash in their name.
      const isImmutable = context.res.ok && context.req.path.startsWith("/assets/");
      context.header("Cache-Control", isImmutable ? "public, max-age=31536000, immutable" : "no-cache");
    })
    .get("*", etag({ weak: true }), serveStatic({ root: folder, precompressed: true }));
}
