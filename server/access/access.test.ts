import { expect, test } from "vitest";
import { heldBackend, serverWith } from "../../tests/support/runs-server";

const serve = (options = {}) => serverWith([heldBackend("simulator", true)], options);
const bearer = (token: string) => ({ Authorization: `Bearer ${token}` });

test("loopback needs no token, and answers to no other name", async () => {
  const { token, post, send } = await serve();
  expect(token).toBeUndefined();
  const statusAs = async (Host: string) => (await post({}, { Host })).status;
  for (const own of ["localhost:5173", "127.0.0.1", "[::1]:80"]) expect(await statusAs(own)).toBe(202);
  for (const other of ["other.test", "127.0.0.1.other.test", "localhost.other.test"])
    expect(await statusAs(other)).toBe(403);
  expect((await send("GET", "/", undefined, { Host: "other.test" })).json.error).toContain(
    "--allow-host other.test",
  );
});

test("only the server's own pages may call the API", async () => {
  const { url, post } = await serve();
  const from = (Origin: string) => post({}, { Origin });
  expect((await from(new URL(url).origin)).status).toBe(202);
  for (const other of ["http://other.test", "http://127.0.0.1:1", "null"]) {
    const { status, headers } = await from(other);
    expect([status, headers["access-control-allow-origin"]]).toEqual([403, undefined]);
  }
});

test("beyond loopback, the notebook is open and runs need the token", async () => {
  const { token, send, post, start } = await serve({ host: "0.0.0.0" });
  expect(token.length).toBeGreaterThan(20);
  expect(await send("GET", "/", undefined, { Host: "workshop.test" })).toMatchObject({
    status: 200,
    text: "the notebook",
  });
  const asStranger = (await send("GET", "api/backends")).json;
  expect([asStranger.authorized, asStranger.backends[0].reason]).toEqual([false, undefined]);

  const id = await start({}, { ...bearer(token), Host: "192.0.2.7:4173" });
  const attempts = [
    post(),
    post({}, bearer("wrong")),
    send("GET", `api/runs/${id}/events`),
    send("DELETE", `api/runs/${id}`),
  ];
  expect((await Promise.all(attempts)).map(({ status }) => status)).toEqual([401, 401, 401, 401]);
  expect((await send("GET", `api/runs/${id}/events`, undefined, bearer(token))).text).toContain(
    "event: done",
  );
  expect((await post({}, { ...bearer(token), Host: "other.test" })).status).toBe(403);
});

test("the link trades the token for a cookie that is scoped to the API and cannot be altered", async () => {
  const { send, post } = await serve({ token: "correct horse" });
  expect((await send("GET", "api/session?token=wrong")).headers["set-cookie"]).toBeUndefined();
  const { status, headers } = await send("GET", "api/session?token=correct+horse");
  expect([status, headers.location]).toEqual([303, "../"]);
  const [cookie, ...attributes] = headers["set-cookie"][0].split("; ");
  expect(attributes).toEqual(expect.arrayContaining(["Path=/api", "HttpOnly", "SameSite=Strict"]));
  expect(cookie).not.toContain("horse");

  expect((await post({}, { Cookie: cookie })).status).toBe(202);
  expect((await post({}, { Cookie: cookie.replace("=", "=x") })).status).toBe(401);
  expect((await post({}, bearer(cookie.split("=")[1]))).status).toBe(401);
});

test("a reverse proxy's name is allowed, and makes a token necessary", async () => {
  const { token, post } = await serve({ allowedHosts: ["lab.test"] });
  expect((await post({}, { Host: "lab.test" })).status).toBe(401);
  expect((await post({}, { ...bearer(token), Origin: "https://lab.test" })).status).toBe(202);
});

test("wrong tokens are slowed down", async () => {
  const { post } = await serve({ token: "correct horse", limits: { wrongTokenBurst: 2 } });
  const tries = await Promise.all(Array.from({ length: 8 }, () => post({}, bearer("wrong"))));
  expect(new Set(tries.map(({ status }) => status))).toEqual(new Set([401, 429]));
});
