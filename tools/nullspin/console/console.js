// Asks for the state, one request at a time, and sends the operator's actions. The server escapes all markup.
"use strict";

(() => {
  const PAUSE_MS = 300;
  const byId = (id) => document.getElementById(id);
  const token = new URLSearchParams(location.search).get("token");
  const shown = new Map();
  let wake = () => {};
  let stale = false;

  async function ask(path, query, options) {
    const response = await fetch(`${path}?${new URLSearchParams({ ...query, token })}`, options);
    if (!response.ok) throw new Error(await response.text());
    return response;
  }

  function warn(text) {
    Object.assign(byId("trouble"), { textContent: text, hidden: !text });
  }

  function painted() {
    return new Promise((resume) => {
      requestAnimationFrame(() => setTimeout(resume));
      setTimeout(resume, PAUSE_MS); // A hidden tab has no frames.
    });
  }

  async function refresh() {
    const query = { span_s: byId("span").value, until_s: byId("until")?.value ?? "inf" };
    const state = await (await ask("/state", query)).json();
    for (const [id, markup] of Object.entries(state.parts)) {
      if (shown.get(id) !== markup) byId(id).innerHTML = markup;
      shown.set(id, markup);
    }
    if (byId("stop")) byId("stop").disabled = byId("controls").disabled = !state.live;
    for (const [id, markup] of Object.entries(byId("hold")?.checked ? {} : state.plots)) {
      if (shown.get(id) === markup) continue;
      shown.set(id, markup);
      await plots.replace(byId(id), markup);
      await painted(); // A click on the stop waits for one plot at most.
    }
    return state.live;
  }

  async function follow() {
    let live = true;
    for (;;) {
      const began = performance.now();
      stale = false;
      try {
        live = await refresh();
        warn("");
      } catch (error) {
        const gone = live ? "No contact with nullspin: this page is out of date, and its buttons do nothing." : "nullspin has ended.";
        warn(error instanceof TypeError ? gone : error.message);
      }
      document.body.dataset.followed = "yes";
      if (stale) continue;
      await new Promise((resume) => {
        wake = resume;
        // A slow machine rests for as long as it drew, and leaves the processor to the run.
        if (live) setTimeout(resume, Math.min(Math.max(PAUSE_MS, performance.now() - began), 2000));
      });
    }
  }

  async function act(words, action) {
    const answer = (tone, text) => Object.assign(byId("answer"), { className: tone, textContent: text });
    answer("plain", `${words}…`);
    try {
      await ask("/action", {}, { method: "POST", body: JSON.stringify(action) });
      answer("good", `${words}: accepted.`);
    } catch (error) {
      answer("bad", `${words}: ${error instanceof TypeError ? "NOT SENT: no contact with nullspin." : error.message}`);
    }
  }

  // A number, numbers with commas between them, or else the text as typed, for the server to judge.
  function valueOf(input) {
    const text = input.value.trim();
    const numbers = text.replace(/^[[(]|[\])]$/g, "").split(",").map((part) => (part.trim() ? Number(part) : NaN));
    if (!text) return undefined;
    if (!numbers.every(Number.isFinite)) return { true: true, false: false }[text] ?? text;
    return numbers.length > 1 ? numbers : numbers[0];
  }

  function wireControls() {
    const catalogue = JSON.parse(byId("controls").dataset.catalogue);
    const [target, kind, keys] = ["target", "kind", "keys"].map(byId);
    kind.onchange = () => {
      keys.replaceChildren();
      for (const [name, placeholder] of Object.entries(catalogue[target.value][kind.value])) {
        const label = keys.appendChild(document.createElement("label"));
        label.append(name, Object.assign(document.createElement("input"), { name, placeholder }));
      }
    };
    target.onchange = () => {
      const before = kind.value;
      kind.replaceChildren(...Object.keys(catalogue[target.value]).map((name) => new Option(name, name, false, name === before)));
      kind.onchange();
    };
    target.onchange();
    const order = (words, table) => act(words, { action: "order", order: table });
    const clicks = {
      stop: () => act("Emergency stop", { action: "stop" }),
      inject: () => {
        const own = Object.fromEntries([...keys.querySelectorAll("input")].map((input) => [input.name, valueOf(input)]));
        const fault = { target: target.value, kind: kind.value, ...own };
        act(`Inject ${kind.value} on ${target.value}`, { action: "inject", fault });
      },
      lift: () => act(`Lift the faults of ${target.value}`, { action: "lift", target: target.value }),
      restore: () => order(`Restore ${target.value}`, { order: "restore", target: target.value }),
      null_test: () => order("Null test", { order: "null_test" }),
      mode: () => {
        const aim = { pointing: byId("pointing").value, target_deg: valueOf(byId("offset")) };
        order(`Point ${aim.pointing}`, { order: "mode", ...aim, settle_s: valueOf(byId("settle")) });
      },
    };
    for (const [id, onclick] of Object.entries(clicks)) byId(id).onclick = onclick;
  }

  for (const id of ["span", "until", "hold"]) {
    byId(id)?.addEventListener("input", () => {
      stale = true;
      wake();
    });
  }
  if (byId("controls")) wireControls();
  follow();
})();
