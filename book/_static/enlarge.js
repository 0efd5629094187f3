// A click on a figure, or Enter, shows it as large as the window allows. Any click closes it.
document.addEventListener("DOMContentLoaded", () => {
  const dialog = document.body.appendChild(document.createElement("dialog"));
  dialog.className = "enlarged";
  dialog.addEventListener("click", () => dialog.close());
  for (const figure of document.querySelectorAll("article .cell_output img")) {
    const enlarge = (event) => {
      event.preventDefault();
      dialog.replaceChildren(Object.assign(new Image(), { src: figure.src, alt: figure.alt }));
      dialog.showModal();
    };
    figure.tabIndex = 0;
    figure.addEventListener("click", enlarge);
    figure.addEventListener("keydown", (event) => event.key === "Enter" && enlarge(event));
  }
});
