// Speaks to the monitor's routes, and tells apart the three things that can go wrong.
import {$} from "./draw.js";

// The service understood, and said no.
export class Refusal extends Error {}
// The service didn't answer. Any other error is a fault of this page or of the monitor.
export class NoAnswer extends Error {}

const SERVICE_UNAVAILABLE = 503;

function noAnswer(error) {
  throw new NoAnswer(`The service doesn't answer (${error.message}).`);
}

export async function request(path, body) {
  const headers = sessionStorage.token ? {Authorization: `Bearer ${sessionStorage.token}`} : {};
  const options = body ? {method: "POST", body: JSON.stringify(body)} : {};
  if (body) headers["Content-Type"] = "application/json";
  else if (path.startsWith("status")) options.signal = AbortSignal.timeout(6000);
  else if (!path.includes("/files/")) options.signal = AbortSignal.timeout(60000);
  const response = await fetch(`api/${path}`, {headers, ...options}).catch(noAnswer);
  if (response.status === 401) $("login").hidden = false;
  if (response.ok) return response;
  const isJson = response.headers.get("Content-Type")?.includes("json");
  const detail = isJson ? (await response.json()).detail : `${path.split("?")[0]} failed with status ${response.status}`;
  if (response.status < 500) throw new Refusal(detail);
  throw response.status === SERVICE_UNAVAILABLE ? new NoAnswer(detail) : new Error(detail);
}

export const api = async (path, body) => (await request(path, body)).json().catch(noAnswer);

export function say(text) {
  $("message").hidden = !text;
  $("message-text").textContent = text;
}

// A fault goes to the console too, where a test or a developer finds it.
export function showFault(error) {
  const text = `This page has a fault, and parts of it may be out of date: ${error.message}. Runs are not affected.`;
  if ($("page-fault").textContent !== text) console.error(error);
  $("page-fault").textContent = text;
  $("page-fault").hidden = false;
}

export function report(error) {
  if (error instanceof Refusal || error instanceof NoAnswer) say(error.message);
  else showFault(error);
}

export const act = (op, body = {}) => api(op, body).then(() => say(""), report);
