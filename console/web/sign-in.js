// The form that stands in for any page until the user has signed in.

import { post } from "./api.js";
import { badge, el, field, fill, form, input } from "./dom.js";
import { param, pin } from "./place.js";

/**
 * @param {string} advice what the server says to do
 * @param {() => void} done
 */
export function signIn(advice, done) {
  const user = input({ name: "user", required: true, autocomplete: "username" });
  const password = input({ name: "password", type: "password", required: true, autocomplete: "current-password" });
  const problem = el(
    "p",
    { class: "problem", role: "alert" },
    param("link") && badge("warn", "That link has been used. Open the last one that was printed."),
  );
  const submit = () =>
    post("/session", { user: user.value.trim(), password: password.value, bearer: false }).then(done, (error) => {
      fill(problem, badge("bad", error.message));
      password.select();
    });
  const fields = advice.startsWith("Sign in")
    ? [field("User", user), field("Password", password), problem, el("button", { class: "primary" }, "Sign in")]
    : [el("p", {}, `${advice}.`), problem];
  const brand = el("h1", { class: "brand" }, el("img", { src: "/web/icon.svg", alt: "" }), "Beryl");
  pin({ link: null });
  document.title = "Sign in · Beryl";
  fill(document.body, el("main", { class: "sign-in" }, form(submit, {}, brand, fields)));
  user.focus();
}
