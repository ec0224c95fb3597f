// A client as a user of the generated types would write it: no cast, and no `any`.
import createClient from "openapi-fetch";
import type { components, paths } from "./api.js";

type Schemas = components["schemas"];

const model: Schemas["ModelRequest"] = {
  sets: { goods: ["tea", "rice"] },
  parameters: { budget: 6, weight: { tea: 1, rice: 2 } },
  variables: { buy: { over: "goods", lower: 0.1, start: 1 } },
  maximize: "sum(weight*log(buy))",
  constraints: { spending: "sum(buy) <= budget" },
  options: { tolerance: 1e-9 },
};

function labelled(values: Schemas["Values"] | undefined, label: string): Schemas["Values"] | undefined {
  return typeof values === "object" && values !== null && !Array.isArray(values) ? values[label] : undefined;
}

export async function run(baseUrl: string) {
  const api = createClient<paths, `application/${string}json`>({ baseUrl });
  const stored = await api.PUT("/v1/models/{name}", { params: { path: { name: "typed" } }, body: model });
  const submitted = await api.POST("/v1/jobs", {
    body: { model: `typed@${stored.data?.version}`, parameters: { budget: 9 }, metadata: { from: "tsc" } },
  });
  if (!submitted.data) throw new Error(submitted.error.detail);
  const { data: job } = await api.GET("/v1/jobs/{job_id}", {
    params: { path: { job_id: submitted.data.id }, query: { wait: 60, fields: "variables.buy,certificate" } },
  });
  const listed = await api.GET("/v1/jobs", { params: { query: { metadata: { from: "tsc" } } } });
  const refused = await api.POST("/v1/validate", { body: { ...model, maximize: "1 + x" } });
  const column: number | null | undefined = refused.error?.errors?.[0]?.column;
  return {
    optimal: job?.result?.status === "optimal",
    rice: labelled(job?.result?.variables?.buy, "rice"),
    certificate: job?.result?.certificate?.kind,
    listed: listed.data?.jobs.map((each) => each.id === job?.id),
    column,
  };
}

// @ts-expect-error: there is no such status
export const status: Schemas["Result"]["status"] = "solved";
// @ts-expect-error: there is no such option
export const options: Schemas["Options"] = { tolerence: 1 };
