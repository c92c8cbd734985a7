//! The API's description, made from the table of routes and their types.

use hyper::Method;
use schemars::generate::{SchemaGenerator, SchemaSettings};
use schemars::{JsonSchema, Schema};
use serde_json::{Map, Value, json};

use super::route::{Call, Nothing};
use super::{ROUTES, SIGN_IN, SignIn, SignedIn};
use crate::problem::Problem;

const ABOUT: &str = "Prices are strings in dollars, and times are RFC 3339 in Eastern time. Later releases may add routes, \
    fields and words. Each operation's `x-roles` names the roles that may use it.";

pub(super) fn show(_: &Call<'_>, _: Nothing) -> Result<Value, Problem> {
    Ok(describe())
}

pub(crate) fn describe() -> Value {
    let settings =
        SchemaSettings::draft2020_12().with(|settings| settings.definitions_path = "/components/schemas".into());
    // A field that may be null is optional in a request, and always there in an answer.
    let mut inputs = settings.clone().with(|settings| settings.inline_subschemas = true).into_generator();
    let mut outputs = settings.for_serialize().into_generator();
    let mut paths = json!({});
    let signed_in = outputs.subschema_for::<SignedIn>();
    let mut sign_in =
        operation(&Method::POST, "Sign in", SignIn::json_schema(&mut inputs), Some(signed_in), &mut outputs);
    sign_in["security"] = json!([]);
    paths[SIGN_IN]["post"] = sign_in;
    for route in ROUTES.iter() {
        let (input, output) = ((route.input)(&mut inputs), (route.output)(&mut outputs));
        let mut described = operation(&route.method, route.summary, input, output, &mut outputs);
        described["x-roles"] = json!(route.roles);
        paths[route.path][route.method.as_str().to_lowercase()] = described;
    }
    let bearer = json!({ "type": "http", "scheme": "bearer", "description": "The token of a sign-in with `bearer`." });
    json!({
        "openapi": "3.1.0",
        "info": { "title": "Beryl console", "version": env!("CARGO_PKG_VERSION"), "description": ABOUT },
        "security": [{ "bearer": [] }],
        "paths": paths,
        "components": { "schemas": outputs.take_definitions(true), "securitySchemes": { "bearer": bearer } },
    })
}

fn operation(
    method: &Method,
    summary: &str,
    input: Schema,
    output: Option<Schema>,
    outputs: &mut SchemaGenerator,
) -> Value {
    let in_json = |schema: Schema| json!({ "application/json": { "schema": schema } });
    let content = output.map_or_else(|| json!({ "text/csv": { "schema": { "type": "string" } } }), in_json);
    let mut operation = json!({
        "summary": summary,
        "responses": {
            "200": { "description": "Done", "content": content },
            "default": { "description": "An error", "content": in_json(outputs.subschema_for::<Problem>()) },
        },
    });
    match *method {
        Method::POST => operation["requestBody"] = json!({ "required": true, "content": in_json(input) }),
        _ => operation["parameters"] = parameters(&input.to_value()),
    }
    operation
}

fn parameters(query: &Value) -> Value {
    let parameter = |(name, schema): (&String, &Value)| {
        let mut schema = schema.as_object().cloned().unwrap_or_else(Map::new);
        // A query has no null: what is optional is left out.
        if let Some(Value::Array(types)) = schema.get("type") {
            schema.insert("type".into(), types[0].clone());
        }
        let is_required = query["required"].as_array().is_some_and(|names| names.contains(&json!(name)));
        let description = schema.remove("description").unwrap_or_else(|| "".into());
        json!({ "name": name, "in": "query", "required": is_required, "description": description, "schema": schema })
    };
    query["properties"].as_object().into_iter().flatten().map(parameter).collect()
}

#[cfg(test)]
mod tests {
    /// The pages are type-checked against this file, and programs are written from it.
    #[test]
    fn the_published_description_is_the_one_that_is_served() {
        let is_same = include_str!("../../openapi.json") == crate::openapi();
        assert!(is_same, "run `beryl console --openapi > console/openapi.json`");
    }
}
