const TIME_LIMIT_MS = 10_000;

export class RequestError extends Error {
  constructor(
    /** 0 when there was no answer. */
    readonly httpStatus: number,
    message: string,
  ) {
    super(message);
  }
}

/** Goes through jQuery, where the editor adds its root path and the login to a relative URL. */
export function request<Answer>(route: string, body?: object): Promise<Answer> {
  return new Promise((resolve, reject) => {
    void $.ajax({
      url: `intercom/${route}`,
      ...(body && { method: "POST", contentType: "application/json", data: JSON.stringify(body) }),
      dataType: "json",
      timeout: TIME_LIMIT_MS,
      success: resolve,
      error({ status, responseJSON }) {
        const fallback = status === 401 ? "Your login does not allow this." : "Node-RED does not answer.";
        reject(new RequestError(status, (responseJSON as { error?: string } | undefined)?.error ?? fallback));
      },
    });
  });
}
