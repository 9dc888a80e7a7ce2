// Runs before the body is read, so that hidden views are never laid out. An old browser gets the plain page.
if (window.DecompressionStream && CSS.supports("selector(:has(a))")) document.documentElement.classList.add("js");
