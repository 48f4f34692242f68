// Plots are made for a light page. This gives their colours for a dark one. The report and the monitor share it.
const DARK_COLOURS = {
  "#2b3238": "#dde2e7", "#e8ebee": "#343c44", "#cfd4d9": "#56616c", "#ffffff": "#1f252b", "#f1f3f5": "#2b3238",
  "#2166ac": "#6db0f2", "#b2382b": "#f07f72", "#1b8a6b": "#4cc7a3", "#7b5ea7": "#b69ae0", "#7a838c": "#a3adb7",
};

globalThis.prefersDark = matchMedia("(prefers-color-scheme: dark)");

// It always gives a copy, since Plotly writes into what it is given.
globalThis.themed = (plot, isDark) => JSON.parse(JSON.stringify(plot).replace(/#[0-9a-f]{6}/g, (colour) => (isDark && DARK_COLOURS[colour]) || colour));
