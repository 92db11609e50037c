// The page's one way to the server: the public API.

import { byId } from "./dom.js";

const TOKEN = "pepdex token";
let asking = null;

function address(path, query = {}) {
  const url = new URL(`api/v1/${path}`, location.href);
  url.search = new URLSearchParams(Object.entries(query).filter(([, value]) => value != null && value !== ""));
  return url;
}

const authorization = () => (sessionStorage[TOKEN] ? { Authorization: `Bearer ${sessionStorage[TOKEN]}` } : {});

function askToken() {
  const dialog = byId("token-dialog");
  const input = dialog.querySelector("input");
  dialog.querySelector("h2").textContent = sessionStorage[TOKEN]
    ? "That token is wrong"
    : "This server needs its token";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      if (input.value && input.validity.valid) sessionStorage[TOKEN] = input.value;
      input.value = "";
      asking = null;
      resolve();
    };
  });
}

function failure(status, text) {
  try {
    const { error } = JSON.parse(text);
    return Object.assign(new Error(error.message), error);
  } catch {
    return new Error(status ? `The server answered with status ${status}.` : "The server cannot be reached.");
  }
}

/** The response to a request that succeeded. An error has the API's `code`, `message` and `field`. */
export async function request(method, path, { query, json, body, signal } = {}) {
  const headers = { ...authorization(), ...(json && { "Content-Type": "application/json" }) };
  const options = { method, headers, signal, body: json ? JSON.stringify(json) : body };
  const response = await fetch(address(path, query), options).catch(() => Promise.reject(failure(0)));
  if (response.ok) return response;
  if (response.status !== 401) throw failure(response.status, await response.text());
  await (asking ??= askToken());
  return request(method, path, { query, json, body, signal });
}

export const get = async (path, query, signal) => (await request("GET", path, { query, signal })).json();

export const post = async (path, json, signal) => (await request("POST", path, { json, signal })).json();

export const draw = async (path, json, signal) => (await request("POST", path, { json, signal })).text();

/** Unlike fetch, this tells how much has been sent. */
export function upload(path, form, onProgress) {
  return new Promise((resolve, reject) => {
    const sending = new XMLHttpRequest();
    sending.open("POST", address(path));
    for (const header of Object.entries(authorization())) sending.setRequestHeader(...header);
    sending.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    sending.onloadend = () => {
      const { status, responseText } = sending;
      if (status === 202) resolve(JSON.parse(responseText));
      else reject(failure(status, responseText));
    };
    sending.send(form);
  });
}

/** The body is a quoted here-document on one line, so that the shell reads nothing in it, however long it is. */
export function asCurl(path, json) {
  const token = sessionStorage[TOKEN] ? ' -H "Authorization: Bearer $PEPDEX_TOKEN"' : "";
  const url = address(path).href.replaceAll("'", "%27");
  return `curl -g '${url}'${token} -H 'Content-Type: application/json' --data-binary @- <<'JSON'\n${JSON.stringify(json)}\nJSON\n`;
}
