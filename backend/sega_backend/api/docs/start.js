/* global SwaggerUIBundle */
// A file of its own, because the content security policy forbids inline scripts.
SwaggerUIBundle({ url: "/openapi.json", dom_id: "#api", deepLinking: true, validatorUrl: null });
