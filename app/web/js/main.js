// Joins the page's parts, and opens on the first example.

import { get, Problem } from "./api.js";
import { copyAsCurl } from "./curl.js";
import { byId, fill, html } from "./dom.js";
import { connectDials } from "./editing/dials.js";
import { Draft } from "./editing/draft.js";
import { connectFields } from "./editing/fields.js";
import { connectLog } from "./editing/log.js";
import { connectPaste } from "./editing/paste.js";
import { connectUsers } from "./editing/users.js";
import { Picture } from "./picture/picture.js";
import { Results } from "./results.js";
import { solveAsYouGo } from "./solving/session.js";

const LONG_SEARCH_S = 600;

const draft = new Draft();
const results = new Results(draft, new Picture(draft));
const examples = byId("example");
let loading = new AbortController();

async function openExample() {
  loading.abort();
  const { signal } = (loading = new AbortController());
  try {
    if (!examples.length) {
      const listed = (await get("v1/examples", signal)).filter(({ route }) => route.includes("/solve/"));
      const options = listed.map(({ name, summary }) => html("option", { title: summary }, name));
      fill(examples, options, html("option", { value: "", hidden: "" }, "your own request"));
    }
    draft.load(await get(`v1/examples/${examples.value}`, signal));
  } catch (error) {
    if (error instanceof Problem) results.showProblem(error, openExample);
    else if (!signal.aborted) throw error;
  }
}

connectFields(draft);
connectDials(draft, () => results.plan);
connectUsers(draft);
connectLog(draft);
connectPaste(draft, (request) => {
  loading.abort();
  examples.value = "";
  draft.load(request);
});
solveAsYouGo(draft, results);

draft.addEventListener("load", () => {
  byId("controls").inert = false;
  byId("example-summary").textContent = examples.selectedOptions[0]?.title ?? "";
});
examples.addEventListener("change", openExample);
byId("controls").addEventListener("submit", (event) => event.preventDefault());
byId("copy-curl").addEventListener("click", () => draft.base && copyAsCurl(draft.problem, draft.request));
byId("search-longer").addEventListener("click", () => {
  draft.base.solver = { ...draft.base.solver, time_limit_s: LONG_SEARCH_S };
  draft.changed();
});
for (const button of document.querySelectorAll("[data-close]")) {
  button.addEventListener("click", () => button.closest("dialog").close());
}

openExample();
