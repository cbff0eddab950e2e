import { Component, type ReactNode } from "react";

interface Props {
  readonly what: string;
  readonly children?: ReactNode;
}

/** Keeps one failure from taking the page, and the prompt with it. New children get a fresh try. */
export class ErrorBoundary extends Component<Props, { error?: Error }> {
  override state: { error?: Error } = {};

  static getDerivedStateFromError(error: Error) {
    return { error };
  }

  override componentDidUpdate(previous: Props, previousState: { error?: Error }) {
    if (previousState.error && previous.children !== this.props.children) this.setState({ error: undefined });
  }

  override render() {
    const { error } = this.state;
    if (!error) return this.props.children;
    return (
      <p className="notice error" role="alert">
        {this.props.what} could not be shown: {error.message}
      </p>
    );
  }
}
