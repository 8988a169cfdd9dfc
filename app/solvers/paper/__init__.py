"""The paper's own methods: exhaustive search, DC programming, and the conic and subgradient allocators."""
