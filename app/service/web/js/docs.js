// Starts Swagger UI on /docs. Its validator badge would call another host.

SwaggerUIBundle({ url: "openapi.json", dom_id: "#viewer", deepLinking: true, validatorUrl: null });
