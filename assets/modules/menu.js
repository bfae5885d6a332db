// The header's File menu. It is a <details>, which opens by itself but would then stay open.

export function watchMenu() {
  const menu = document.getElementById("file-menu");
  const title = menu.querySelector("summary");
  function close() {
    if (menu.contains(document.activeElement)) title.focus();
    menu.open = false;
  }
  document.addEventListener("click", ({ target }) => menu.open && target !== title && close(), true);
  document.addEventListener("focusin", ({ target }) => menu.open && !menu.contains(target) && close());
  menu.addEventListener("keydown", ({ key }) => key === "Escape" && close());
}
