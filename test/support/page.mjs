/** One of Herald's pages in the editor, worked by what a user sees: roles, labels and text. */
export class HeraldPage {
  constructor(root) {
    this.root = root;
  }

  tab(name) {
    return this.root.getByRole('tab', { name }).click();
  }

  button(name, within = this.root) {
    return within.getByRole('button', { name, exact: true });
  }

  click(name, within) {
    return this.button(name, within).last().click();
  }

  /** Clicks twice, as a button that cannot be undone asks for. */
  async confirm(name, within) {
    await this.click(name, within);
    await this.click('Click again to confirm', within);
  }

  field(label) {
    return this.root
      .getByLabel(label, { exact: true })
      .and(this.root.locator('input, select, textarea'))
      .filter({ visible: true })
      .last();
  }

  async fill(values) {
    for (const [label, value] of Object.entries(values)) {
      const field = this.field(label);
      if (typeof value === 'boolean') await field.setChecked(value);
      else if (await field.evaluate(({ tagName }) => tagName === 'SELECT')) await field.selectOption(value);
      else await field.fill(String(value));
    }
  }

  row(hasText) {
    return this.root.getByRole('row').filter({ hasText });
  }

  shows(text) {
    return this.root.getByText(text).filter({ visible: true }).first().waitFor();
  }
}
