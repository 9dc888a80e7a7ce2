pytest_plugins = ["tests.hapi"]
