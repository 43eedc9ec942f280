/**
 * Has `element` cover the page until the returned function is called. It stays where it is in the document, because
 * a frame that moves loads again.
 */
export function cover(element: HTMLElement): () => void {
  const root = document.documentElement;
  const [focused, overflow, style] = [document.activeElement, root.style.overflow, element.style.cssText];
  const behind: HTMLElement[] = [];
  for (let node = element; node.parentElement; node = node.parentElement) {
    for (const other of node.parentElement.children) {
      if (other !== node && other instanceof HTMLElement && !other.inert) behind.push(other);
    }
  }
  for (const other of behind) other.inert = true;
  root.style.overflow = "hidden";
  element.style.cssText = "display:block;position:fixed;inset:0;width:100%;height:100%;margin:0;padding:0;border:0";
  // The top layer is above any z-index, and outside any transformed ancestor.
  element.popover = "manual";
  if (element.isConnected) element.showPopover();
  element.focus();

  return () => {
    element.popover = null;
    element.style.cssText = style;
    root.style.overflow = overflow;
    for (const other of behind) other.inert = false;
    if (focused instanceof HTMLElement) focused.focus();
  };
}
