// Copies the text of a field to the clipboard.

/** Selects and copies the field's text, and returns a sentence that says whether that worked. */
export async function copyText(field) {
  field.select();
  field.scrollTo(0, 0);
  // A page on plain HTTP, away from localhost, has only the older way to the clipboard.
  const copied = navigator.clipboard
    ? await navigator.clipboard.writeText(field.value).then(() => true, () => false)
    : document.execCommand("copy");
  return copied ? "Copied to the clipboard." : "Selected: press Ctrl+C or ⌘C to copy.";
}
